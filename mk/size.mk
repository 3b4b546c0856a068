# The footprint on the boards, and its limits in KB. The smaller processors need more code, and have
# their arithmetic on floats in it.

FLASH_LIMIT = $(if $(filter $(CORTEX_M),$(TARGET)),$(if $(call on,COMPILER),48,24),$(if $(call on,COMPILER),68,36))
SIZE ?= $(CROSS_COMPILE)size

# What the image leaves to the host: how it stops, and its stdio.
HOST_SYMBOLS = abort exit fgetc fputc _impure_ptr stdout stderr

.PHONY: size footprint

size: ## Report the flash and RAM needed on each board, and check the limits
	@printf '%-50s %8s %8s %8s %6s\n' 'libfe.a, in bytes' library linked limit RAM
	+@$(call cortex-m,) --silent footprint
	+@$(call cortex-m,/walker) --silent COMPILER=0 footprint
	+@$(call cortex-m,/small) --silent STDIO=0 COMPILER=0 footprint
	+@for target in $(filter-out $(CORTEX_M),$(BOARD_TARGETS)); do \
	  $(call for,$$target) --silent footprint && \
	  $(call for,$$target) --silent BUILD=$(BUILD)/$$target/walker CARGO_DIR=$(BUILD)/$$target/cargo COMPILER=0 footprint || exit; \
	done

# RAM is every writable section of the library, or the image's data if that is more.
footprint: $(BUILD)/libfe.a $(BUILD)/footprint.elf
	@$(SIZE) $^ | awk -v ram=$$($(SIZE) -A $(lastword $^) | awk '/^\.(data|bss) / { n += $$2 } END { print n + 0 }') \
	  -v limit=$$(($(FLASH_LIMIT) * 1024)) ' \
	  NR == 2 { library = $$1 + $$2; if ($$2 + $$3 > ram) ram = $$2 + $$3 } \
	  NR == 3 { linked = $$1 + $$2 } \
	  END { printf "%-50s %8d %8d %8d %6d\n", "$(TARGET) COMPILER=$(COMPILER) STDIO=$(STDIO)", library, linked, limit, ram; \
	        exit !(0 < linked && linked <= limit && ram == 0) }'
	@if $(NM) --undefined-only --just-symbols $< | grep -vxEf c-tests/exports/imports.txt; then \
	  echo "$< needs the symbols above, which are not in imports.txt" >&2; exit 1; \
	fi

# Every public function, with all that it pulls in from newlib and libgcc.
$(BUILD)/footprint.elf: $(BUILD)/libfe.a
	$(CC) $(ARCH_FLAGS) -nostartfiles $(or $(LIBC_FLAGS),--specs=nano.specs) -Wl,--entry=fe_open,--gc-sections \
	  $(HOST_SYMBOLS:%=-Wl,--defsym=%=fe_open) $$(sed 's/^/-Wl,-u,/' $(OBJ)/fe.exports) $< -o $@
