# Tests on other processors, under QEMU. They need the packages that .ci/run installs.

LINUX_TARGETS = aarch64-unknown-linux-gnu armv7-unknown-linux-gnueabihf i686-unknown-linux-gnu
MUSL = x86_64-unknown-linux-musl
CORTEX_M = thumbv7em-none-eabihf
BOARD_TARGETS = thumbv6m-none-eabi $(CORTEX_M) riscv32imc-unknown-none-elf

emulator.aarch64-unknown-linux-gnu = qemu-aarch64 -L /usr/aarch64-linux-gnu
emulator.armv7-unknown-linux-gnueabihf = qemu-arm -L /usr/arm-linux-gnueabihf
emulator.i686-unknown-linux-gnu = qemu-i386 -L /usr/i686-linux-gnu
emulator.$(CORTEX_M) = timeout 120 qemu-system-arm -M mps2-an386 -semihosting -nic none \
  -display none -monitor none -serial none -kernel

ifneq ($(TARGET),)
RUN = $(emulator.$(TARGET))
endif

# The tests have all of the board's memory and a whole C library, unlike the firmware and the benchmarks.
ifneq ($(BARE_METAL),)
run = c-tests/board/run.sh $(TARGET) $1 $2
PROGRAM_FLAGS = $(if $(call has,thumb),$(NEWLIB_FLAGS),$(PICOLIBC_FLAGS))
NEWLIB_FLAGS = -x c c-tests/board/vectors.c -x none --specs=rdimon.specs -Wl,--section-start=.vectors=0,-Tdata=0x21000000
PICOLIBC_FLAGS = --oslib=semihost --crt0=semihost \
  $(patsubst %,-Wl$(comma)--defsym=__%,flash=0x80000000 flash_size=4M ram=0x80400000 ram_size=120M stack_size=1M)
endif

# $(call for,TARGET): make for that target, in its usual folder.
for = $(MAKE) TARGET=$1 BUILD=$(BUILD)/$1
# $(call cortex-m,FOLDER): make for the Cortex-M. Its variants run in turn and share a built core.
cortex-m = $(MAKE) TARGET=$(CORTEX_M) BUILD=$(BUILD)/$(CORTEX_M)$1 CARGO_DIR=$(BUILD)/$(CORTEX_M)/cargo

.PHONY: test-cross test-cortex-m test-refusals test-firmware test-replay test-exceptions stack
.PHONY: test-mixed-exceptions check-kernel $(addprefix test-,$(LINUX_TARGETS) $(MUSL) $(BOARD_TARGETS))

test-cross: $(addprefix test-,$(LINUX_TARGETS) $(MUSL) $(BOARD_TARGETS)) test-cortex-m test-refusals ## Test on ARM, RISC-V, i686 and musl

ONE_OF_EACH = C_TEST_RUNS='fe-static fe-kec-shared' EDITION_LINKAGES=static

$(LINUX_TARGETS:%=test-%): test-%:
	+$(call for,$*) $(ONE_OF_EACH) test-c test-replay test-exceptions $(if $(filter i686%,$*),EDITION_LINKAGES=,stack)
	+$(if $(filter i686%,$*),$(call for,$*) BUILD=$(BUILD)/$*/double CARGO_DIR=$(BUILD)/$*/cargo NUMBER=double \
	  DROP_INS=fe LINKAGES=static EDITION_LINKAGES= test-c test-replay)

test-$(MUSL):
	+$(call for,$(MUSL)) $(ONE_OF_EACH) EDITION_LINKAGES= test-c test-replay

$(BOARD_TARGETS:%=test-%): test-%:
	+$(call for,$*) C_TEST_RUNS=fe-static EDITION_LINKAGES= test-c test-replay

test-cortex-m: test-$(CORTEX_M)
	+$(call cortex-m,) test-firmware stack
	+$(call cortex-m,/small) STDIO=0 COMPILER=0 test-firmware

test-refusals:
	$(call for,powerpc-unknown-linux-gnu) check-kernel 2>&1 | grep '^error.*needs a little-endian target'
	$(call for,msp430-none-elf) check-kernel 2>&1 | grep '^error.*needs a 32- or 64-bit target'

check-kernel:
	$(LIBRARY_ENV) $(cargo) check $(default.cargo) --release --target $(TRIPLE) --target-dir $(CARGO_DIR)/check \
	  $(if $(BUILD_CORE),-Zbuild-std=core)

REPLAY_SOURCES = $(wildcard upstream-fe/runner/*)
# See upstream-fe/runner/ending.c.
REPLAY_FLAGS = $(if $(LINUX),,-Wl$(comma)--wrap=exit)

test-replay: $(DROP_INS:%=test-replay-%)

test-replay-%: $(TESTS)/replay-%$(EXE)
	upstream-fe/replay.sh $(patsubst fe-%,%,$*)$(if $(filter double,$(NUMBER)),-double) $(call run,$<)

$(DROP_INS:%=$(TESTS)/replay-%$(EXE)): $(TESTS)/replay-%$(EXE): $(REPLAY_SOURCES) $(BUILD)/lib%.a
	@mkdir -p $(@D)
	$(link-test) $(REPLAY_FLAGS)

test-exceptions: $(TESTS)/exceptions$(EXE)
	$(call run,$<)

$(TESTS)/exceptions$(EXE): c-tests/packaging/host.cpp $(BUILD)/libfe.a
	@mkdir -p $(@D)
	$(CXX) $(WARNINGS) $(CFLAGS) $(HEADER_FLAGS) -Iinclude $^ $(if $(filter pe,$(FORMAT)),-static) $(LDFLAGS) -o $@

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
