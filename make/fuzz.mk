# `make fuzz` runs each tests/fuzz/fuzz_NAME.c for FUZZ_SECONDS; FUZZ="NAME..." picks some.
# `make fuzz-quick` is a short pass that is the same every time. A target starts from the files in
# tests/fuzz/seeds/NAME/ and the words in tests/fuzz/NAME.dict, where those exist. What it learns,
# and any input that fails, is kept under $(FUZZ_BUILD). The quick pass links the objects of
# `make sanitize`; the long one has its own, in which the renderer's branches guide it too.

FUZZ ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 60
FUZZ_RUNS ?= 3000
FUZZ_BUILD := $(BUILD)/fuzz

# $(1): the build that holds the program; $(2): its corpus; $(3): flags.
fuzz_run = mkdir -p $(2) && $(FIXED_ADDRESSES) $(1)/tests/fuzz/fuzz_$* $(3) -timeout=20 \
    -max_len=16384 -artifact_prefix=$(FUZZ_BUILD)/$*- \
    $(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) \
    $(2) $(wildcard tests/fuzz/seeds/$*) >$(FUZZ_BUILD)/$*.log 2>&1 \
    && echo "fuzz_$*: $$(grep '^Done' $(FUZZ_BUILD)/$*.log)" \
    || { tail -n 60 $(FUZZ_BUILD)/$*.log; exit 1; }

.PHONY: fuzz fuzz-quick fuzz-programs fuzz-quick-programs

fuzz: $(FUZZ:%=fuzz-long-%) ## fuzz each parser for FUZZ_SECONDS; FUZZ=NAME picks one
fuzz-quick: $(FUZZ:%=fuzz-short-%)

fuzz-programs:
	@scripts/deps build sanitize
	@+$(SUBMAKE) -s $(ADDRESS_BUILD) BUILD=$(FUZZ_BUILD) \
	    CFLAGS='$(ADDRESS_CFLAGS) -fsanitize=fuzzer-no-link' $(FUZZ:%=$(FUZZ_BUILD)/tests/fuzz/fuzz_%)

fuzz-quick-programs:
	@scripts/deps build sanitize
	@+$(SUBMAKE) -s $(ADDRESS_BUILD) $(FUZZ:%=$(BUILD)/address/tests/fuzz/fuzz_%)

fuzz-long-%: fuzz-programs
	@$(call fuzz_run,$(FUZZ_BUILD),$(FUZZ_BUILD)/corpus/$*,-max_total_time=$(FUZZ_SECONDS))

fuzz-short-%: fuzz-quick-programs
	@rm -rf $(FUZZ_BUILD)/quick/$*
	@$(call fuzz_run,$(BUILD)/address,$(FUZZ_BUILD)/quick/$*,-seed=1 -runs=$(FUZZ_RUNS) -max_total_time=10)

$(FUZZ:%=$(BUILD)/tests/fuzz/fuzz_%): %: %.o $(ARCHIVES)
	$(LINK) -fsanitize=fuzzer $^ $(SERVER_LIBS) -o $@
