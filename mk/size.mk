# The footprint on Cortex-M, and its limits in KB.

FLASH_LIMIT = $(if $(call on,COMPILER),48,24)
SIZE ?= $(CROSS_COMPILE)size

# What the image leaves to the host: how it stops, and its stdio.
HOST_SYMBOLS = abort exit fgetc fputc _impure_ptr stdout stderr

.PHONY: size footprint

size: ## Report the flash and RAM needed on Cortex-M, and check the limits
	@printf '%-22s %8s %8s %8s %6s\n' 'libfe.a, in bytes' library linked limit RAM
	+@$(call cortex-m,) --silent footprint
	+@$(call cortex-m,/walker) --silent COMPILER=0 footprint
	+@$(call cortex-m,/small) --silent STDIO=0 COMPILER=0 footprint

# RAM is every writable section of the library, or the image's data if that is more.
footprint: $(BUILD)/libfe.a $(BUILD)/footprint.elf
	@$(SIZE) $^ | awk -v ram=$$($(SIZE) -A $(lastword $^) | awk '/^\.(data|bss) / { n += $$2 } END { print n + 0 }') \
	  -v limit=$$(($(FLASH_LIMIT) * 1024)) ' \
	  NR == 2 { library = $$1 + $$2; if ($$2 + $$3 > ram) ram = $$2 + $$3 } \
	  NR == 3 { linked = $$1 + $$2 } \
	  END { printf "%-22s %8d %8d %8d %6d\n", "COMPILER=$(COMPILER) STDIO=$(STDIO)", library, linked, limit, ram; \
	        exit !(0 < linked && linked <= limit && ram == 0) }'
	@if $(NM) --undefined-only --just-symbols $< | grep -vxEf c-tests/exports/imports.txt; then \
	  echo "$< needs the symbols above, which are not in imports.txt" >&2; exit 1; \
	fi

# Every public function, with all that it pulls in from newlib and libgcc.
$(BUILD)/footprint.elf: $(BUILD)/libfe.a
	$(CC) $(ARCH_FLAGS) -nostartfiles $(or $(LIBC_FLAGS),--specs=nano.specs) -Wl,--entry=fe_open,--gc-sections \
	  $(HOST_SYMBOLS:%=-Wl,--defsym=%=fe_open) $$(sed 's/^/-Wl,-u,/' $(OBJ)/fe.exports) $< -o $@
