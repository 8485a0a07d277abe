# `make` builds build/rasterd. The other targets live in make/*.mk.

BUILD ?= build
CFLAGS ?= -O2 -g
WERROR ?=

# Identical pixels on every CPU rest on -ffp-contract=off, and on never using -ffast-math.
PROJECT_CFLAGS := -std=c11 -D_GNU_SOURCE -I. -pthread -ffp-contract=off -fno-math-errno
# A parameter may share its type's name, which gcc's plain -Wshadow forbids.
SHADOW := $(if $(findstring clang,$(shell $(CC) --version 2>/dev/null)),-Wshadow,-Wshadow=local)
WARNINGS := -Wall -Wextra -Wconversion $(SHADOW) -Wstrict-prototypes $(WERROR)
COMPILE = $(CC) $(PROJECT_CFLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) -pthread $(CFLAGS) $(LDFLAGS) -Wl,--as-needed

# Targets that first install packages build in a second make, on every core unless -j was given.
SUBMAKE = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/%.o,$(1))

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean

include make/renderer.mk make/protocol.mk make/server.mk
include $(filter-out make/renderer.mk make/protocol.mk make/server.mk,$(wildcard make/*.mk))

all: $(BUILD)/rasterd

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(BUILD)/%.a:
	@rm -f $@
	$(AR) rcs $@ $^

clean:
	rm -rf $(BUILD)

-include $(shell find $(addprefix $(BUILD)/,renderer protocol server tests) -name '*.d' 2>/dev/null)
