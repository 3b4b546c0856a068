# Turns each entry of products.mk into files. A library goes through three steps:
#
#   obj/NAME.rust.a   Cargo's archive, with all of Rust's runtime in it
#   obj/NAME.o        what the public functions reach, with every other symbol made local
#   libNAME.{a,so}    that one object

OBJ = $(BUILD)/obj
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find build.rs src $(wildcard crates) -type f)

ifneq ($(TARGET),)
COMMANDS =
endif
ifneq ($(BARE_METAL),)
LIBRARIES := $(foreach name,$(LIBRARIES),$(if $(filter core,$(call get,$(name),runtime)),$(name)))
endif

LIBRARY_KINDS = a $(if $(BARE_METAL),,so)
UNWANTED_SECTIONS = .llvmbc .llvmcmd $(if $(BARE_METAL),.note.GNU-stack .ARM.exidx*)

# Unwind tables let a C++ exception leave an error handler, and a debugger show the stack.
UNWIND_RUSTFLAGS = $(if $(BARE_METAL),,-C force-unwind-tables=yes)
UNWIND_CFLAGS = $(if $(BARE_METAL),,-funwind-tables)

OPT_LEVEL = $(or $(OPT),$(if $(BARE_METAL),z,3))
# At level z, LLVM leaves out of line some helpers that are smaller than a call to them. It also keeps
# constants and loaded values for later use until it has no registers left, and merges few tails. Its
# strength reduction of loops saves flash only in the compiler tier.
SIZE_RUSTFLAGS = $(if $(filter z,$(OPT_LEVEL)),$(SIZE_LLVM_FLAGS:%=-C llvm-args=%))
SIZE_LLVM_FLAGS = -inline-threshold=10 -disable-machine-licm -disable-machine-cse -enable-pre=false \
  -tail-merge-size=2 $(if $(call on,COMPILER),,-disable-lsr)
# Lets LLVM give each instruction of the compiler tier its own jump to the next, which predicts better,
# and keep the machine's state in the same registers throughout so large a function.
SPEED_RUSTFLAGS = $(if $(filter 2 3,$(OPT_LEVEL)),$(DISPATCH_RUSTFLAGS))
DISPATCH_RUSTFLAGS = -C llvm-args=-tail-dup-pred-size=1000 -C llvm-args=-tail-dup-succ-size=1000 \
  -C llvm-args=-large-interval-freq-threshold=100000

TOOLCHAIN_ENV = $(if $(BUILD_CORE),RUSTC_BOOTSTRAP=1 RUSTC=$(RUSTC))
MODE_ENV = FE_STRESS=$(STRESS) FE_EAGER=$(EAGER)
LIBRARY_ENV = $(MODE_ENV) FE_STACKLIMIT=$(STACKLIMIT) FE_EXTRAS=$(EXTRAS) \
  CARGO_PROFILE_C_LIBRARY_OPT_LEVEL=$(OPT_LEVEL) \
  CC="$(CC)" AR="$(AR)" CFLAGS="$(ARCH_FLAGS) $(UNWIND_CFLAGS)" $(TOOLCHAIN_ENV)

# Cargo cannot reach make's job server from an ordinary recipe, and would warn of it.
cargo = MAKEFLAGS= $(CARGO)
# Libraries build side by side, unless they can share a built core. Then they take turns at a lock.
target-dir = $(CARGO_DIR)/$(if $(BUILD_CORE),shared,$1)
no-std = $(filter core,$(call get,$1,runtime))
headers-of = $(addprefix include/,$(call get,$1,headers))
comma = ,

# Rewritten only when its text changes, so that what depends on it is rebuilt only then.
SETTINGS = $(foreach name,$(LIBRARIES),$(call get,$(name),roots)) $(LIBRARY_ENV) $(default.features) $(TARGET) $(HOST_CFLAGS) $(LDFLAGS) $(RUSTFLAGS)
$(OBJ)/settings: FORCE
	@mkdir -p $(@D)
	@echo '$(SETTINGS)' | cmp -s - $@ || echo '$(SETTINGS)' > $@

.PHONY: FORCE $(LIBRARIES:%=lib%)
.SECONDEXPANSION:

$(LIBRARIES:%=lib%): lib%: $$(addprefix $(BUILD)/lib$$*.,$(LIBRARY_KINDS))

$(LIBRARIES:%=$(OBJ)/%.rust.a): $(OBJ)/%.rust.a: $(RUST_SOURCES) $(OBJ)/settings mk/products.mk mk/build.mk
	@mkdir -p $(call target-dir,$*)
	exec 9< $(call target-dir,$*) && flock 9 && $(strip $(LIBRARY_ENV) FE_DIALECT=$(call get,$*,dialect) FE_GCSTACKSIZE=$(call get,$*,roots) FE_NUMBER=$(call get,$*,number) \
	  $(cargo) rustc --package $(call get,$*,package) --lib --crate-type staticlib \
	  --profile c-library --target-dir $(call target-dir,$*) $(TARGET:%=--target %) \
	  --no-default-features --features '$(call get,$*,features)' \
	  $(if $(BUILD_CORE),-Zbuild-std=$(if $(call no-std,$*),core,std$(comma)panic_abort)) \
	  -- $(if $(call no-std,$*),--cfg fe_standalone) $(UNWIND_RUSTFLAGS) $(SIZE_RUSTFLAGS) $(SPEED_RUSTFLAGS)) 9<&- \
	  && cp $(call target-dir,$*)/$(TARGET:%=%/)c-library/lib$(call get,$*,crate).a $@
ifneq ($(BARE_METAL),)
	@# Firmware has memcpy and the arithmetic helpers already, and no flash for a second copy.
	$(AR) d $@ $$($(AR) t $@ | grep ^compiler_builtins)
endif

$(LIBRARIES:%=$(OBJ)/%.exports): $(OBJ)/%.exports: $$(call headers-of,$$*) $(OBJ)/settings
	for names in -U -D; do \
	  $(CC) -E -P $(call header-flags,$*) $${names}FE_PLAIN_NAMES -Iinclude $(addprefix -include ,$(call headers-of,$*)) -x c /dev/null; \
	done | grep -oE '\<(fe|kec)[0-9]*_[a-z0-9_]+ *\(' | tr -d ' (' | sort -u > $@
	@test -s $@

# Each function keeps a section of its own, so a host's --gc-sections drops those it does not call.
# Section groups are dissolved, or the host's linker would merge ours with another Rust library's.
$(LIBRARIES:%=$(OBJ)/%.o): $(OBJ)/%.o: $(OBJ)/%.rust.a $(OBJ)/%.exports
	$(CC) $(ARCH_FLAGS) -r -nostdlib -Wl,--gc-sections,--force-group-allocation,-z,noexecstack \
	  $$(sed 's/^/-Wl,--require-defined=/' $(OBJ)/$*.exports) $< -o $@
	$(OBJCOPY) --keep-global-symbols=$(OBJ)/$*.exports --strip-debug $(UNWANTED_SECTIONS:%=-R '%') $@

$(LIBRARIES:%=$(BUILD)/lib%.a): $(BUILD)/lib%.a: $(OBJ)/%.o
	rm -f $@
	$(AR) rcs $@ $<

# -Bsymbolic binds our own calls here, even in a process that holds another Fe.
$(LIBRARIES:%=$(BUILD)/lib%.so): $(BUILD)/lib%.so: $(OBJ)/%.o
	$(CC) -shared -Wl,-soname,$(@F).$(ABI),-Bsymbolic,--gc-sections,-z,defs,-z,relro,-z,now \
	  $(LDFLAGS) $< $(call get,$*,libs) -o $@
	ln -sf $(@F) $@.$(ABI)

$(COMMANDS:%=$(BUILD)/%): $(BUILD)/%: $(RUST_SOURCES) $(OBJ)/settings
	$(MODE_ENV) $(cargo) rustc --release --package $($*.command) --bin $* --target-dir $(CARGO_DIR)/commands \
	  -- $(DISPATCH_RUSTFLAGS)
	cp -f $(CARGO_DIR)/commands/release/$* $@
