# The playground and the example scenes go into the program as a generated table.

PLAYGROUND_FILES := $(sort $(wildcard $(addprefix server/playground/*.,html css js svg) \
    examples/scenes/*.json))

$(BUILD)/server/playground/files.c: scripts/embed $(PLAYGROUND_FILES) examples/scenes
	@mkdir -p $(@D)
	scripts/embed $(PLAYGROUND_FILES) >$@

$(BUILD)/server/playground/files.o: $(BUILD)/server/playground/files.c
	$(COMPILE) -c $< -o $@

$(BUILD)/server.a: $(BUILD)/server/playground/files.o
