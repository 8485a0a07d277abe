# The renderer. Each file under renderer/kernels is compiled once for each instruction set.

INSTRUCTION_SETS := baseline $(if $(filter x86_64%,$(shell $(CC) -dumpmachine 2>/dev/null)),avx2 avx512)
FLAGS_avx2 := -mavx2 -mbmi -mbmi2 -mpopcnt
FLAGS_avx512 := $(FLAGS_avx2) -mavx512f -mavx512bw -mavx512dq -mavx512vl

# Lanes that are masked off may overflow, and vectors are only ever passed within one set's code.
KERNEL_FLAGS := -fwrapv -Wno-psabi

KERNEL_SOURCES := $(call sources,renderer/kernels)
RENDERER_OBJECTS := $(call objects,$(filter-out $(KERNEL_SOURCES),$(call sources,renderer))) \
    $(foreach set,$(INSTRUCTION_SETS),$(KERNEL_SOURCES:%.c=$(BUILD)/%.$(set).o))

$(RENDERER_OBJECTS): PROJECT_CFLAGS += -fPIC -fvisibility=hidden
$(BUILD)/renderer.a: $(RENDERER_OBJECTS)

define kernel_rule
$$(BUILD)/%.$(1).o: %.c
	@mkdir -p $$(@D)
	$$(COMPILE) $$(KERNEL_FLAGS) $$(FLAGS_$(1)) -DINSTRUCTION_SET=$(1) -c $$< -o $$@
endef
$(foreach set,$(INSTRUCTION_SETS),$(eval $(call kernel_rule,$(set))))
