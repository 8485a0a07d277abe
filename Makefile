# `make` builds build/rasterd. `make help` lists the other targets, which live in make/*.mk.

BUILD ?= build
CFLAGS ?= -O2 -g
WERROR ?=

# Identical pixels on every CPU rest on -ffp-contract=off, and on never using -ffast-math.
PROJECT_CFLAGS := -std=c11 -D_GNU_SOURCE -I. -pthread -ffp-contract=off -fno-math-errno
# A parameter may share its type's name, which gcc's plain -Wshadow forbids.
shadow_warning = $(if $(findstring clang,$(1)),-Wshadow,-Wshadow=local)
TEST_WARNINGS := -Wall -Wextra
STRICT_WARNINGS := $(TEST_WARNINGS) -Wconversion -Wstrict-prototypes
WARNINGS := $(STRICT_WARNINGS) $(call shadow_warning,$(shell $(CC) --version 2>&1)) $(WERROR)
COMPILE = $(CC) $(PROJECT_CFLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) -pthread $(CFLAGS) $(LDFLAGS) -Wl,--as-needed

# Targets that first install packages build in a second make, on every core unless -j was given.
# A + before the line hands the job slots on.
SUBMAKE = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/%.o,$(1))

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all run deps help clean

include make/renderer.mk make/protocol.mk make/server.mk
include $(filter-out make/renderer.mk make/protocol.mk make/server.mk,$(wildcard make/*.mk))

all: $(BUILD)/rasterd ## build the program and the library, and install nothing

port_argument = $(patsubst --port=%,%,$(filter --port=%,$(subst --port ,--port=,$(ARGS))))
RUN_URL = http://127.0.0.1:$(or $(port_argument),$(RASTERD_PORT),8080)

run: ## install what is missing, build, and serve; ARGS are the daemon's flags
	@scripts/deps build run
	@echo "Building $(BUILD)/rasterd"
	@+$(SUBMAKE) -s $(BUILD)/rasterd
	@printf '\n%s\n\n  curl -d %s %s -o torus.png\n\n' \
	    'The playground is at $(RUN_URL)/, and Ctrl-C stops it. In another terminal, try:' \
	    \''{"objects":[{"shape":"torus"}]}'\' $(RUN_URL)/v1/render
	@exec $(BUILD)/rasterd serve $(ARGS)

deps: ## install the packages that building and testing need; FOR names others
	@scripts/deps $(or $(FOR),build run test)

help: ## list these targets
	@sed -n 's/^\([a-z0-9-]*\):.*## /\1\t/p' Makefile make/*.mk | expand -t 14

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

# A folder changes when a file leaves it, and the archive must then lose that file's object.
$(foreach layer,renderer protocol server,$(eval $(BUILD)/$(layer).a: $(shell find $(layer) -type d)))

$(BUILD)/%.a:
	@rm -f $@
	$(AR) rcs $@ $(filter %.o,$^)

clean: ## remove all that was built
	rm -rf $(BUILD)

-include $(shell find $(addprefix $(BUILD)/,renderer protocol server tests) -name '*.d' 2>/dev/null)
