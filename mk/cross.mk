# Tests on ARM, under QEMU. They need the packages that .ci/run installs.

LINUX_TARGETS = aarch64-unknown-linux-gnu armv7-unknown-linux-gnueabihf
CORTEX_M = thumbv7em-none-eabihf

emulator.aarch64-unknown-linux-gnu = qemu-aarch64 -L /usr/aarch64-linux-gnu
emulator.armv7-unknown-linux-gnueabihf = qemu-arm -L /usr/arm-linux-gnueabihf
emulator.$(CORTEX_M) = timeout 120 qemu-system-arm -M mps2-an386 -semihosting -nic none \
  -display none -monitor none -serial none -kernel

ifneq ($(TARGET),)
RUN = $(emulator.$(TARGET))
endif

# $(call cortex-m,FOLDER): make for the Cortex-M. Its variants run in turn and share a built core.
cortex-m = $(MAKE) TARGET=$(CORTEX_M) BUILD=$(BUILD)/$(CORTEX_M)$1 CARGO_DIR=$(BUILD)/$(CORTEX_M)/cargo

.PHONY: test-cross test-cortex-m test-big-endian test-firmware test-replay test-exceptions stack
.PHONY: test-mixed-exceptions check-kernel $(LINUX_TARGETS:%=test-%)

test-cross: $(LINUX_TARGETS:%=test-%) test-cortex-m test-big-endian ## Test on aarch64, armv7 and Cortex-M

$(LINUX_TARGETS:%=test-%): test-%:
	$(MAKE) TARGET=$* BUILD=$(BUILD)/$* C_TEST_RUNS='fe-static fe-kec-shared' EDITION_LINKAGES=static \
	  test-c test-replay test-exceptions stack

test-cortex-m:
	+$(call cortex-m,) test-firmware stack
	+$(call cortex-m,/small) STDIO=0 COMPILER=0 test-firmware

test-big-endian:
	$(MAKE) TARGET=powerpc-unknown-linux-gnu BUILD=$(BUILD)/big-endian check-kernel 2>&1 \
	  | grep '^error.*needs a little-endian target'

check-kernel:
	$(TOOLCHAIN_ENV) $(cargo) check --lib --no-default-features --target-dir $(CARGO_DIR) \
	  $(TARGET:%=--target %) $(if $(BUILD_CORE),-Zbuild-std=core)

NUMBER_SUFFIX = $(if $(filter double,$(NUMBER)),-double)

test-replay: $(DROP_INS:%=$(TESTS)/replay-%)
	upstream-fe/replay.sh fe$(NUMBER_SUFFIX) $(RUN) $(TESTS)/replay-fe
	upstream-fe/replay.sh kec$(NUMBER_SUFFIX) $(RUN) $(TESTS)/replay-fe-kec

$(DROP_INS:%=$(TESTS)/replay-%): $(TESTS)/replay-%: $(wildcard upstream-fe/runner/*) $(BUILD)/lib%.a
	@mkdir -p $(@D)
	$(CC) $(HOST_CFLAGS) $(filter %.c %.a,$^) $(LDFLAGS) -o $@

test-exceptions: $(TESTS)/exceptions
	$(RUN) $<

$(TESTS)/exceptions: c-tests/packaging/host.cpp $(BUILD)/libfe.a
	@mkdir -p $(@D)
	$(CXX) $(WARNINGS) $(CFLAGS) -Iinclude $^ $(LDFLAGS) -o $@

test-mixed-exceptions: $(TESTS)/mixed-exceptions ## Throw C++ exceptions through a mixed staticlib
	$<

# Built as docs/rust-api.md tells a host to, and so with none of this Makefile's Rust flags.
$(TESTS)/mixed-exceptions: c-tests/packaging/host.cpp FORCE
	@mkdir -p $(@D)
	$(cargo) build --quiet --release --manifest-path c-tests/mixed-library/Cargo.toml --target-dir $(CARGO_DIR)/mixed
	$(CXX) $(WARNINGS) $(CFLAGS) -Iinclude $< $(CARGO_DIR)/mixed/release/libhost.a -lpthread -ldl -lm $(LDFLAGS) -o $@

# What a program needs besides its own source and the library.
ifneq ($(BARE_METAL),)
BOARD = examples/firmware/startup.c examples/firmware/mps2-an386.ld
BOARD_FLAGS = -nostartfiles --specs=nano.specs --specs=rdimon.specs -Wl,--gc-sections -T $(filter %.ld,$(BOARD))
else
# Lazy binding would put the dynamic linker's frames on the stack being measured.
BOARD_FLAGS = -Wl,-z,now
endif
link-program = $(CC) $(HOST_CFLAGS) -DGCSTACKSIZE=$(GCSTACKSIZE) $(STACKLIMIT:%=-DSTACKLIMIT=%) $(BOARD_FLAGS) $(filter %.c %.a,$^) $(LDFLAGS) -o $@

test-firmware: $(BUILD)/firmware.elf
	$(RUN) $< > $(BUILD)/firmware.txt
	diff -u examples/firmware/expected.txt $(BUILD)/firmware.txt

$(BUILD)/firmware.elf: examples/firmware/main.c $(BOARD) $(BUILD)/libfe.a
	$(link-program)

stack: $(BUILD)/stack ## Measure the worst use of the C stack, here or on TARGET
	$(RUN) $<

$(BUILD)/stack: c-tests/stack/measure.c $(BOARD) $(BUILD)/libfe.a
	$(link-program)
