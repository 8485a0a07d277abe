# The benchmark: rasterd beside llvmpipe, Embree and F3D. See docs/performance.md.

BENCH := $(BUILD)/tests/bench/bench
EMBREE = $(if $(wildcard /usr/include/embree4),-lembree4,-lembree3)
RUN_BENCH = $(BENCH) --program $(BUILD)/rasterd $(ARGS)

$(BENCH): $(call objects,$(call sources,tests/bench) tests/support/maze.c) $(BUILD)/renderer.a
	$(LINK) $^ -lOSMesa $(EMBREE) -lcjson -lpng -lm -o $@

.PHONY: bench bench-docs bench-programs
bench-programs:
	@scripts/deps build bench
	@+$(SUBMAKE) -s all $(BENCH)

bench: bench-programs ## time rasterd beside its peers; ARGS=--help lists the sections
	@$(RUN_BENCH)

bench-docs: bench-programs ## the same, and put the tables into docs/performance.md
	$(RUN_BENCH) > $(BUILD)/figures.md
	sed -i -e '/^<!-- figures/,/^<!-- end/{/^<!--/!d}' \
	    -e '/^<!-- figures/r $(BUILD)/figures.md' docs/performance.md
