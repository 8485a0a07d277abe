# `make fuzz` runs each tests/fuzz/fuzz_NAME.c for FUZZ_SECONDS; FUZZ="NAME..." picks some.
# `make fuzz-quick` is a short pass that is the same every time. A target starts from the files in
# tests/fuzz/seeds/NAME/ and the words in tests/fuzz/NAME.dict, where those exist. What it learns,
# and any input that fails, is kept under $(FUZZ_BUILD).

FUZZ ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 60
FUZZ_RUNS ?= 3000
FUZZ_BUILD := $(BUILD)/fuzz
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all

fuzz_program = $(FUZZ_BUILD)/tests/fuzz/fuzz_$(1)
fuzz_run = mkdir -p $(2) && $(call fuzz_program,$(1)) $(3) -timeout=20 -max_len=16384 \
    -artifact_prefix=$(FUZZ_BUILD)/$(1)- $(addprefix -dict=,$(wildcard tests/fuzz/$(1).dict)) \
    $(2) $(wildcard tests/fuzz/seeds/$(1)) >$(FUZZ_BUILD)/$(1).log 2>&1 \
    && echo "fuzz_$(1): $$(grep '^Done' $(FUZZ_BUILD)/$(1).log)" \
    || { tail -n 60 $(FUZZ_BUILD)/$(1).log; exit 1; }

.PHONY: fuzz fuzz-quick fuzz-programs

fuzz: $(FUZZ:%=fuzz-long-%) ## fuzz each parser for FUZZ_SECONDS; FUZZ=NAME picks one
fuzz-quick: $(FUZZ:%=fuzz-short-%)

fuzz-programs:
	@scripts/deps build fuzz
	@$(MAKE) -s BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' \
	    $(foreach name,$(FUZZ),$(call fuzz_program,$(name)))

fuzz-long-%: fuzz-programs
	@$(call fuzz_run,$*,$(FUZZ_BUILD)/corpus/$*,-max_total_time=$(FUZZ_SECONDS))

fuzz-short-%: fuzz-programs
	@rm -rf $(FUZZ_BUILD)/quick/$*
	@$(call fuzz_run,$*,$(FUZZ_BUILD)/quick/$*,-seed=1 -runs=$(FUZZ_RUNS) -max_total_time=10)

$(FUZZ:%=$(BUILD)/tests/fuzz/fuzz_%): %: %.o $(ARCHIVES)
	$(LINK) -fsanitize=fuzzer $^ $(SERVER_LIBS) -o $@
