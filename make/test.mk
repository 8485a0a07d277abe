# Each tests/*/test_NAME.c is a program of its own. It defines test_suite(), and is linked with
# what it uses of tests/support.

CHECK_LIBS = $(shell pkg-config --libs check)
# A weak reference takes nothing from an archive. Without its entry point, the child of an importer
# would run the tests again, and start children of its own without end.
WITH_IMPORTER := -Wl,--undefined=importer_main_if_child
TEST_SOURCES := $(sort $(shell find tests -name 'test_*.c' 2>/dev/null))
TEST_PROGRAMS := $(TEST_SOURCES:%.c=$(BUILD)/%)

$(BUILD)/tests/%.o: WARNINGS := $(TEST_WARNINGS) $(WERROR)
$(BUILD)/tests/support.a: $(call objects,$(call sources,tests/support))

$(filter $(BUILD)/tests/renderer/%,$(TEST_PROGRAMS)): %: %.o $(BUILD)/tests/support.a $(BUILD)/renderer.a
	$(LINK) $^ $(CHECK_LIBS) -lm -o $@

$(filter $(BUILD)/tests/protocol/%,$(TEST_PROGRAMS)): %: %.o $(BUILD)/tests/support.a \
    $(BUILD)/protocol.a $(BUILD)/renderer.a
	$(LINK) $(WITH_IMPORTER) $^ $(CHECK_LIBS) $(PROTOCOL_LIBS) -o $@

$(filter $(BUILD)/tests/server/%,$(TEST_PROGRAMS)): %: %.o $(BUILD)/tests/support.a $(ARCHIVES)
	$(LINK) $(WITH_IMPORTER) $^ $(CHECK_LIBS) $(SERVER_LIBS) -o $@

# The packaging tests install the plain build, and so are left out of instrumented ones.
PACKAGING_TESTS := $(wildcard tests/packaging/test_*.py)
TESTS = $(sort $(wildcard tests/e2e/test_*.py)) $(TEST_PROGRAMS)
SELECTED_TESTS = $(strip $(foreach test,$(filter-out $(LEFT_OUT),$(TESTS)) $(MORE_TESTS), \
    $(if $(findstring $(ONLY),$(test))$(if $(ONLY),,all),$(test))))

.PHONY: test run-tests sanitize sanitize-address sanitize-thread coverage test-arm64

run-tests: $(filter-out %.py,$(SELECTED_TESTS)) $(if $(filter %.py,$(SELECTED_TESTS)),$(BUILD)/rasterd)
	@RASTERD=$(abspath $(BUILD)/rasterd) scripts/run-tests --launcher '$(LAUNCHER)' $(SELECTED_TESTS)

test: ## install what is missing and run every test; ONLY=WORD picks by path
	@scripts/deps build test
	@+$(SUBMAKE) -s all
	@+$(SUBMAKE) -s run-tests MORE_TESTS='$(PACKAGING_TESTS)'

# The address build is clang's, so that the tests run under both compilers, and the quick fuzz pass
# can use the same objects. FUZZ_GUIDANCE is added for the code that reads requests.
SANITIZE_CFLAGS := -O1 -g1 -DINSTRUMENTED -fno-omit-frame-pointer -fno-sanitize-recover=all
ADDRESS_CFLAGS := $(SANITIZE_CFLAGS) -fsanitize=address,undefined,float-cast-overflow
# The sanitizer looks for the C++ runtime as it starts, long before Assimp is loaded and throws.
WITH_EXCEPTIONS := -Wl,--no-as-needed -lstdc++
ADDRESS_BUILD = BUILD=$(BUILD)/address CC=clang CFLAGS='$(ADDRESS_CFLAGS)' \
    FUZZ_GUIDANCE=-fsanitize=fuzzer-no-link LDFLAGS='$(WITH_EXCEPTIONS)'
THREAD_BUILD = BUILD=$(BUILD)/thread CFLAGS='$(SANITIZE_CFLAGS) -fsanitize=thread'
$(call objects,$(filter-out protocol/encode/%,$(call sources,protocol server tests/fuzz))): \
    PROJECT_CFLAGS += $(FUZZ_GUIDANCE)

sanitize-address: export UBSAN_OPTIONS ?= print_stacktrace=1
sanitize-thread: export TSAN_OPTIONS ?= halt_on_error=1

# Older sanitizer runtimes cannot start where the kernel randomises addresses widely.
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)

sanitize: ## the tests under the address, undefined-behaviour and thread sanitizers
	@+$(SUBMAKE) sanitize-address
	@+$(SUBMAKE) sanitize-thread

sanitize-address:
	@scripts/deps build test sanitize
	@+$(SUBMAKE) -s run-tests $(ADDRESS_BUILD) LAUNCHER='$(FIXED_ADDRESSES)'

# These run on one thread, or only draw the manual's pictures, at twenty times the usual cost.
NOTHING_TO_RACE := %/test_examples.py %/test_methods_page.py \
    $(addprefix %/test_,camera color coverage depth failures lighting mipmaps number surfaces)

sanitize-thread:
	@scripts/deps build test
	@+$(SUBMAKE) -s run-tests $(THREAD_BUILD) LEFT_OUT='$(NOTHING_TO_RACE)' \
	    LAUNCHER='$(FIXED_ADDRESSES)'

# gcov can give a branch a negative count, which would stop gcovr. Only lines are judged.
coverage: ## the share of lines that the tests run; fails under 90%
	@scripts/deps build test coverage
	@mkdir -p $(BUILD)/coverage && find $(BUILD)/coverage -name '*.gcda' -delete
	@+$(SUBMAKE) -s run-tests BUILD=$(BUILD)/coverage CC=gcc \
	    CFLAGS='-Og -g1 -DINSTRUMENTED --coverage -fprofile-update=atomic'
	@gcovr --root . --filter '(renderer|protocol|server)/' --fail-under-line 90 --print-summary \
	    --gcov-ignore-parse-errors --txt - --html-details $(BUILD)/coverage/index.html \
	    $(BUILD)/coverage

ARM64_ROOT := $(BUILD)/arm64/root
ARM64_LIBS := $(ARM64_ROOT)/usr/lib/aarch64-linux-gnu

$(ARM64_LIBS)/libcheck.a:
	scripts/arm64-libraries $(ARM64_ROOT)

test-arm64: export CK_TIMEOUT_MULTIPLIER := 5
test-arm64: ## the renderer's tests, cross-built for arm64 and run under qemu-user
	@scripts/deps build test arm64
	@+$(SUBMAKE) -s $(ARM64_LIBS)/libcheck.a
	@+$(SUBMAKE) -s run-tests BUILD=$(BUILD)/arm64 ONLY=tests/renderer/ LAUNCHER=qemu-aarch64 \
	    CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar CPPFLAGS=-I$(ARM64_ROOT)/usr/include \
	    LDFLAGS=-static CHECK_LIBS='-L$(ARM64_LIBS) -lcheck -lsubunit'
