# The linters. A C file that has passed leaves a stamp, and is skipped until it or a header changes.

tree = $(sort $(shell find $(wildcard renderer protocol server tests examples scripts deploy \
    packaging .ci) -type f \( $(1) \) -not -path '*/corpus/*'))
run_by = $(shell grep -lE '^.!/.*[/ ]($(1))$$' $(call tree,-not -name '*.*' -o -name '*.sh'))

C_FILES = $(call tree,-name '*.[ch]')
SHELL_FILES = $(call run_by,sh|bash)
PYTHON_FILES = $(filter-out tests/%,$(call tree,-name '*.py') $(call run_by,python3))
JAVASCRIPT_FILES = $(filter-out tests/%,$(call tree,-name '*.js' -o -name '*.mjs'))

LINT_STAMPS = $(patsubst %.c,$(BUILD)/lint/%.ok,$(filter-out $(KERNEL_SOURCES) %.h,$(C_FILES))) \
    $(foreach set,$(INSTRUCTION_SETS),$(KERNEL_SOURCES:%.c=$(BUILD)/lint/%.$(set).ok))

LINT_WARNINGS = $(STRICT_WARNINGS) $(call shadow_warning,$(1))
$(BUILD)/lint/tests/%: LINT_WARNINGS = $(TEST_WARNINGS)
$(BUILD)/lint/examples/%: PROJECT_CFLAGS += -Irenderer

# With its default of 225000 steps a function, the analyser alone would take all of CI's time.
ANALYZER_STEPS ?= 30000
TIDY_FLAGS := -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_STEPS)

# Instruction sets differ only in the vector layer and pierce.h, and reading their intrinsics takes
# clang-tidy a second each time. It sees each kernel with the baseline, and one with every set.
TIDY = clang-tidy --quiet $< -- $(PROJECT_CFLAGS) $(1) $(TIDY_FLAGS)
$(foreach set,$(filter-out baseline,$(INSTRUCTION_SETS)),$(patsubst %.c,$(BUILD)/lint/%.$(set).ok, \
    $(filter-out %/raycast.c,$(KERNEL_SOURCES)))): TIDY = true

# $(1): the flags of an instruction set, if the file is a kernel.
define lint_c
@mkdir -p $(@D)
@gcc $(PROJECT_CFLAGS) $(1) $(call LINT_WARNINGS,gcc) -Werror -fsyntax-only -MMD -MP -MT $@ -MF $@.d $<
@clang $(PROJECT_CFLAGS) $(1) $(call LINT_WARNINGS,clang) -Werror -fsyntax-only $<
@$(call TIDY,$(1))
@touch $@
endef

$(BUILD)/lint/%.ok: %.c .clang-tidy
	$(call lint_c,)

define kernel_lint_rule
$$(BUILD)/lint/%.$(1).ok: %.c .clang-tidy
	$$(call lint_c,$$(KERNEL_FLAGS) $$(FLAGS_$(1)) -DINSTRUCTION_SET=$(1))
endef
$(foreach set,$(INSTRUCTION_SETS),$(eval $(call kernel_lint_rule,$(set))))

.PHONY: lint lint-format lint-c lint-shell lint-python lint-javascript format

lint: ## clang-format, clang-tidy, gcc's and clang's warnings, shellcheck, mypy and tsc
	@scripts/deps build test lint
	@+$(SUBMAKE) -k lint-format lint-shell lint-python lint-javascript lint-c
	@echo "The linters found nothing."

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-c: $(LINT_STAMPS)

lint-shell:
	@shellcheck $(SHELL_FILES)

lint-python:
	@/usr/bin/python3 -m mypy --strict --scripts-are-modules --ignore-missing-imports \
	    --no-error-summary --cache-dir $(BUILD)/lint/mypy $(PYTHON_FILES)

lint-javascript:
	@$(if $(JAVASCRIPT_FILES),tsc --allowJs --checkJs --noEmit --strict --target es2022 \
	    --module es2022 --moduleResolution node --skipLibCheck scripts/node.d.ts $(JAVASCRIPT_FILES))

format: ## rewrite the C files as clang-format wants them
	clang-format -i $(C_FILES)

-include $(shell find $(BUILD)/lint -name '*.ok.d' 2>/dev/null)
