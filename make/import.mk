# Assimp is loaded at run time, by the name that the installed release gives itself.

ASSIMP_SONAME = $(shell readelf -d $(shell $(CC) -print-file-name=libassimp.so) | \
    sed -n 's/.*(SONAME).*\[\(.*\)\]/\1/p')

$(BUILD)/protocol/import/formats/assimp/library.o \
$(BUILD)/lint/protocol/import/formats/assimp/library.ok: PROJECT_CFLAGS += \
    -DASSIMP_SONAME='"$(ASSIMP_SONAME)"'
