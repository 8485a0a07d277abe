# The program.

SERVER_LIBS := -lmicrohttpd -lnettle $(PROTOCOL_LIBS)
ARCHIVES := $(BUILD)/server.a $(BUILD)/protocol.a $(BUILD)/renderer.a

$(BUILD)/server.a: $(call objects,$(filter-out server/main.c,$(call sources,server)))

$(BUILD)/rasterd: $(BUILD)/server/main.o $(ARCHIVES)
	$(LINK) $^ $(SERVER_LIBS) -o $@
