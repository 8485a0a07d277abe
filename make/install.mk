# The renderer as a library, installation, and the Debian package. See docs/install.md.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
OBJCOPY ?= objcopy

VERSION := $(shell sed -n 's/^.define RD_VERSION "\(.*\)"/\1/p' renderer/rasterd.h)
SONAME := librasterd.so.$(firstword $(subst ., ,$(VERSION)))
SHARED_LIBRARY := librasterd.so.$(VERSION)

.PHONY: install uninstall deb test-fresh
all: $(BUILD)/$(SHARED_LIBRARY) $(BUILD)/librasterd.a

$(BUILD)/$(SHARED_LIBRARY): $(RENDERER_OBJECTS)
	$(LINK) -shared -Wl,-soname,$(SONAME) $^ -lm -o $@

# Joined into one object, whose inner names can then be kept from clashing with a program's.
$(BUILD)/librasterd.o: $(RENDERER_OBJECTS)
	$(CC) -r -nostdlib $^ -o $@
	$(OBJCOPY) --localize-hidden $@

$(BUILD)/librasterd.a: $(BUILD)/librasterd.o

INSTALLED := $(BINDIR)/rasterd $(INCLUDEDIR)/rasterd.h $(MANDIR)/man1/rasterd.1 \
    $(UNITDIR)/rasterd.service $(addprefix $(LIBDIR)/,librasterd.a librasterd.so $(SONAME) \
    $(SHARED_LIBRARY) pkgconfig/rasterd.pc)

# Installs packaging/NAME.in into the folder $(2), with this installation's paths filled in.
install_template = sed $(foreach name,VERSION BINDIR LIBDIR INCLUDEDIR,-e 's|@$(name)@|$($(name))|') \
    packaging/$(1).in | install -D -m 644 /dev/stdin "$(DESTDIR)$(2)/$(1)"

# Only a real installation by root can, and need, refresh the loader's cache.
refresh_loader = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then PATH="$$PATH:/sbin" ldconfig; fi

install: all ## the program, man page, systemd unit and library, under DESTDIR and PREFIX
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" $(BUILD)/rasterd
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)" renderer/rasterd.h
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" $(BUILD)/librasterd.a $(BUILD)/$(SHARED_LIBRARY)
	ln -sf $(SHARED_LIBRARY) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/librasterd.so"
	$(call install_template,rasterd.pc,$(LIBDIR)/pkgconfig)
	$(call install_template,rasterd.1,$(MANDIR)/man1)
	$(call install_template,rasterd.service,$(UNITDIR))
	@$(refresh_loader)

uninstall: ## remove what install put there
	rm -f $(foreach file,$(INSTALLED),"$(DESTDIR)$(file)")
	@$(refresh_loader)

deb: ## a Debian package of the same, in build/
	@scripts/deps build deb
	@rm -rf $(BUILD)/deb
	@+$(SUBMAKE) -s install DESTDIR=$(abspath $(BUILD))/deb/debian/rasterd PREFIX=/usr \
	    LIBDIR=/usr/lib/$$(dpkg-architecture -q DEB_HOST_MULTIARCH) UNITDIR=/lib/systemd/system
	@packaging/deb/assemble $(BUILD)/deb $(VERSION)

test-fresh: ## make run, make test and the package, in new minimal Debian roots; ARGS=SUITE
	@scripts/deps root
	@tests/packaging/fresh-root $(ARGS)
