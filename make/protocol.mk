# Bytes to scenes, and images to bytes.

PROTOCOL_LIBS := -lcjson -lpng -lisal -lz -ljpeg -lwebp -lexpat -lseccomp -ldl -lm

$(BUILD)/protocol.a: $(call objects,$(call sources,protocol))
