# Each tests/*/test_NAME.c is a program of its own. It defines test_suite(), and is linked with
# what it uses of tests/support.

CHECK_LIBS = $(shell pkg-config --libs check)
TEST_SOURCES := $(sort $(shell find tests -name 'test_*.c'))
TEST_PROGRAMS := $(TEST_SOURCES:%.c=$(BUILD)/%)

$(BUILD)/tests/%.o: WARNINGS := -Wall -Wextra $(WERROR)
$(BUILD)/tests/support.a: $(call objects,$(call sources,tests/support))

$(filter $(BUILD)/tests/renderer/%,$(TEST_PROGRAMS)): %: %.o $(BUILD)/tests/support.a $(BUILD)/renderer.a
	$(LINK) $^ $(CHECK_LIBS) -lm -o $@

$(filter $(BUILD)/tests/protocol/%,$(TEST_PROGRAMS)): %: %.o $(BUILD)/tests/support.a \
    $(BUILD)/protocol.a $(BUILD)/renderer.a
	$(LINK) $^ $(CHECK_LIBS) $(PROTOCOL_LIBS) -o $@

$(filter $(BUILD)/tests/server/%,$(TEST_PROGRAMS)): %: %.o $(BUILD)/tests/support.a $(ARCHIVES)
	$(LINK) $^ $(CHECK_LIBS) $(SERVER_LIBS) -o $@
