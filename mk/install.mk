# Installing and packaging.

## Where `make install` puts things, under DESTDIR if that is set
PREFIX = /usr/local
BINDIR = $(PREFIX)/bin
INCLUDEDIR = $(PREFIX)/include
LIBDIR = $(PREFIX)/lib
PKGCONFIGDIR = $(LIBDIR)/pkgconfig
CMAKEDIR = $(LIBDIR)/cmake/fe

HEADERS = $(sort $(foreach name,$(LIBRARIES),$(call get,$(name),headers)))
SHARED_LIBRARIES = $(if $(filter so,$(LIBRARY_KINDS)),$(LIBRARIES))
CMAKE_FILES = fe-config.cmake fe-config-version.cmake fe-import.cmake fe-libraries.cmake check-header.c
DIST_NAME = fe-$(VERSION)
DIST_TARGET = $(or $(TARGET),$(shell MAKEFLAGS= $(RUSTC) --print host-tuple))

# Installed files find one another by relative paths, so that the tree can be moved.
relative = $$(realpath --canonicalize-missing --no-symlinks --relative-to="$1" "$2")

# $(call fill,TEMPLATE,FOLDER,FILE,MORE SED ARGUMENTS)
fill = sed -e 's|@VERSION@|$(VERSION)|; s|@GCSTACKSIZE@|$(GCSTACKSIZE)|; s|@NUMBER@|$(NUMBER)|g; s|@EXTRAS@|$(EXTRAS)|' \
  -e "s|@INCLUDEDIR@|$(call relative,$2,$(INCLUDEDIR))|; s|@LIBDIR@|$(call relative,$2,$(LIBDIR))|" \
  $4 packaging/$1 > "$(DESTDIR)$2/$3" && chmod 644 "$(DESTDIR)$2/$3"

define newline


endef
# $(call each,FUNCTION,LIST): one recipe line for each word.
each = $(foreach item,$2,$(call $1,$(item))$(newline))

install-header = install -D -m 644 include/$1 "$(DESTDIR)$(INCLUDEDIR)/$1"
install-command = install -D -m 755 $(BUILD)/$1 "$(DESTDIR)$(BINDIR)/$1"
install-static = install -m 644 $(BUILD)/lib$1.a "$(DESTDIR)$(LIBDIR)"
install-shared = install -m 755 $(BUILD)/lib$1.so "$(DESTDIR)$(LIBDIR)/lib$1.so.$(VERSION)" \
  && ln -sf lib$1.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/lib$1.so.$(ABI)" \
  && ln -sf lib$1.so.$(ABI) "$(DESTDIR)$(LIBDIR)/lib$1.so"
install-pc = $(call fill,library.pc.in,$(PKGCONFIGDIR),$1.pc, \
  -e "s|@NAME@|$1|; s|@ROOTS@|$(call get,$1,roots)|; s|@FE_NUMBER@|$(if $(filter fe-2025,$1),double,$(call get,$1,number))|; s|@ABOUT@|$(call get,$1,about)|; s|@LIBS@|$(call get,$1,libs)|" \
  -e 's|@CFLAGS@|$(strip $(patsubst include%/,-I$${includedir}%,$(call include-dirs,$1)) $(call header-flags,$1))|')
install-cmake = $(call fill,$1.in,$(CMAKEDIR),$1)
include-dirs = $(sort $(dir $(call headers-of,$1)))
cmake-entry = 'fe_import($1 KINDS $(LIBRARY_KINDS) HEADERS $(patsubst include%,.%,$(call include-dirs,$1)) \
  FLAGS $(call header-flags,$1) LIBS $(call get,$1,libs) SONAME lib$1.so.$(ABI))'

.PHONY: install uninstall dist test-install

install: all $(OBJ)/fe-libraries.cmake ## Install libraries, headers, pkg-config and CMake files
	install -d "$(DESTDIR)$(LIBDIR)" "$(DESTDIR)$(PKGCONFIGDIR)" "$(DESTDIR)$(CMAKEDIR)"
	$(call each,install-header,$(HEADERS))
	$(call each,install-command,$(COMMANDS))
	$(call each,install-static,$(LIBRARIES))
	$(call each,install-shared,$(SHARED_LIBRARIES))
	@$(call each,install-pc,$(LIBRARIES))
	@$(call each,install-cmake,fe-config.cmake fe-config-version.cmake)
	install -m 644 packaging/fe-import.cmake packaging/check-header.c $(OBJ)/fe-libraries.cmake "$(DESTDIR)$(CMAKEDIR)"

uninstall: ## Remove what `make install` put there
	rm -f $(HEADERS:%="$(DESTDIR)$(INCLUDEDIR)/%") $(COMMANDS:%="$(DESTDIR)$(BINDIR)/%")
	rm -f $(foreach suffix,a so so.$(ABI) so.$(VERSION),$(LIBRARIES:%="$(DESTDIR)$(LIBDIR)/lib%.$(suffix)"))
	rm -f $(LIBRARIES:%="$(DESTDIR)$(PKGCONFIGDIR)/%.pc") $(CMAKE_FILES:%="$(DESTDIR)$(CMAKEDIR)/%")
	for folder in "$(CMAKEDIR)" $(patsubst %,"$(INCLUDEDIR)/%",$(filter-out ./,$(sort $(dir $(HEADERS))))); do \
	  [ ! -d "$(DESTDIR)$$folder" ] || rmdir --ignore-fail-on-non-empty "$(DESTDIR)$$folder"; \
	done

# products.mk as CMake reads it, both when installed and from CMakeLists.txt.
$(OBJ)/fe-libraries.cmake: mk/products.mk mk/install.mk $(OBJ)/settings
	@printf '%s\n' $(foreach name,$(LIBRARIES),$(call cmake-entry,$(name))) > $@

dist: ## Pack the source, and the built libraries for hosts that have no Rust
	rm -rf $(BUILD)/dist
	$(MAKE) install DESTDIR=$(BUILD)/dist PREFIX=/$(DIST_NAME)-$(DIST_TARGET)
	cp LICENSE $(BUILD)/dist/$(DIST_NAME)-$(DIST_TARGET)
	tar -czf $(BUILD)/$(DIST_NAME)-$(DIST_TARGET).tar.gz --owner=0 --group=0 -C $(BUILD)/dist $(DIST_NAME)-$(DIST_TARGET)
	git archive --prefix=$(DIST_NAME)/ --output=$(BUILD)/$(DIST_NAME).tar.gz HEAD

test-install: all ## Build C and C++ hosts through every way of packaging (needs cmake, pkg-config)
	MAKE='$(MAKE)' c-tests/packaging/check.sh $(BUILD) $(VERSION)
