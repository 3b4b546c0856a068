# The archives of a release.

DIST = $(BUILD)/dist
DIST_NAME = fe-$(VERSION)

# The folders in which Arduino's tools look for each target's library: MCU or MCU/FPU-ABI.
folders.thumbv6m-none-eabi = cortex-m0 cortex-m0plus
folders.thumbv7m-none-eabi = cortex-m3 cortex-m4 cortex-m7 cortex-m33
folders.thumbv7em-none-eabihf = cortex-m4/fpv4-sp-d16-hard cortex-m7/fpv5-sp-d16-hard cortex-m7/fpv5-d16-hard \
  cortex-m33/fpv5-sp-d16-hard
folders.riscv32imc-unknown-none-elf = esp32c2 esp32c3 esp32c6 esp32h2
folders.xtensa-esp32-none-elf = esp32
folders.xtensa-esp32s2-none-elf = esp32s2
folders.xtensa-esp32s3-none-elf = esp32s3

## The targets whose libraries `make dist` packs for Arduino and PlatformIO
FIRMWARE = thumbv6m-none-eabi thumbv7m-none-eabi thumbv7em-none-eabihf riscv32imc-unknown-none-elf

.PHONY: dist dist-host dist-arduino arduino-folders test-arduino

dist: dist-host dist-arduino ## Pack the source, and the built libraries for hosts that have no Rust

dist-host:
	rm -rf $(DIST)/host
	$(MAKE) install DESTDIR=$(DIST)/host PREFIX=/$(DIST_NAME)-$(TRIPLE)
	cp LICENSE $(DIST)/host/$(DIST_NAME)-$(TRIPLE)
	packaging/pack.sh $(DIST)/host $(BUILD)/$(DIST_NAME)-$(TRIPLE).tar.gz
	git archive --prefix=$(DIST_NAME)/ --output=$(BUILD)/$(DIST_NAME).tar.gz HEAD

# The C helpers go in as source, because `jmp_buf` and `stdout` belong to the firmware's C library.
dist-arduino:
	rm -rf $(DIST)/arduino $(DROP_INS:%=$(BUILD)/%-$(VERSION)-arduino.zip)
	+for target in $(FIRMWARE); do \
	  $(MAKE) TARGET=$$target BUILD=$(DIST)/$$target CARGO_DIR=$(BUILD)/$$target/cargo DIST=$(DIST) PLATFORM_FILES= \
	    arduino-folders || exit; \
	done
	for name in $(DROP_INS); do \
	  [ -d $(DIST)/arduino/$$name ] || continue; \
	  packaging/arduino/fill.sh $(DIST)/arduino/$$name/$$name $(VERSION) $(HEADER_FLAGS) && \
	  packaging/pack.sh $(DIST)/arduino/$$name $(BUILD)/$$name-$(VERSION)-arduino.zip || exit; \
	done

ifeq ($(and $(BARE_METAL),$(shell command -v $(CC)),$(if $(NO_CORE),,yes)),)
arduino-folders:
	@echo 'The Arduino archives leave out $(TARGET), which needs $(CC) and a core library for Rust.'
else
arduino-folders: $(DROP_INS:%=$(BUILD)/lib%.a)
	for name in $(DROP_INS); do for folder in $(folders.$(TARGET)); do \
	  mkdir -p $(DIST)/arduino/$$name/$$name/src/$$folder && cp $(BUILD)/lib$$name.a $(DIST)/arduino/$$name/$$name/src/$$folder || exit; \
	done; done
endif

test-arduino: dist-arduino ## Run a sketch from the Arduino archives under QEMU (needs SCons)
	c-tests/arduino/check.sh $(BUILD) $(VERSION)
