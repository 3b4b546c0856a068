# Chooses the C tools and the Rust toolchain for TARGET.

cross.aarch64-unknown-linux-gnu = aarch64-linux-gnu-
cross.armv7-unknown-linux-gnueabihf = arm-linux-gnueabihf-
cross.i686-unknown-linux-gnu = i686-linux-gnu-
cross.x86_64-pc-windows-gnu = x86_64-w64-mingw32-
cross.riscv32imc-unknown-none-elf = riscv64-unknown-elf-
cross.xtensa-esp32-none-elf = xtensa-esp32-elf-
cross.xtensa-esp32s2-none-elf = xtensa-esp32s2-elf-
cross.xtensa-esp32s3-none-elf = xtensa-esp32s3-elf-

# Tools whose names have no common prefix.
cc.x86_64-unknown-linux-musl = musl-gcc
cc.wasm32-unknown-emscripten = emcc
ar.wasm32-unknown-emscripten = emar
cc.wasm32-unknown-unknown = $(firstword $(foreach name,clang clang-14,$(shell command -v $(name))) clang)
ar.wasm32-unknown-unknown = llvm-ar

arch.thumbv6m-none-eabi = -mcpu=cortex-m0plus -mthumb
arch.thumbv7m-none-eabi = -mcpu=cortex-m3 -mthumb
arch.thumbv7em-none-eabihf = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
arch.riscv32imc-unknown-none-elf = -march=rv32imc -mabi=ilp32
arch.wasm32-unknown-unknown = --target=wasm32 -ffreestanding

# Debian's compiler for RISC-V has no C library of its own.
libc.riscv64-unknown-elf- = --specs=picolibc.specs

CARGO ?= cargo
RUSTC ?= rustc

# Cargo is always told the target, so that its own environment and configuration cannot choose another.
unexport CARGO_BUILD_TARGET
TRIPLE := $(or $(TARGET),$(shell MAKEFLAGS= $(RUSTC) --print host-tuple))
has = $(strip $(foreach part,$1,$(findstring $(part),$(TRIPLE))))

# The format of object files: elf, macho, pe or wasm.
FORMAT := $(if $(call has,wasm),wasm,$(if $(call has,-windows),pe,$(if $(call has,-apple),macho,elf)))
BARE_METAL := $(if $(filter elf,$(FORMAT)),$(call has,-none -espidf))
LINUX := $(call has,-linux-gnu -linux-musl -linux-uclibc)
# WebAssembly with no C library.
FREESTANDING := $(call has,wasm32-unknown-unknown wasm32v1-none)
ifneq ($(FREESTANDING),)
override STDIO = 0
endif

SHARED := $(if $(BARE_METAL),,$(patsubst elf,so,$(patsubst macho,dylib,$(patsubst pe,dll,$(filter-out wasm,$(FORMAT))))))
EXE := $(if $(filter pe,$(FORMAT)),.exe,$(if $(filter wasm,$(FORMAT)),.js))

CROSS_COMPILE ?= $(if $(filter thumb%,$(TARGET)),arm-none-eabi-,$(cross.$(TARGET)))
ARCH_FLAGS = $(if $(call has,xtensa),-mlongcalls,$(arch.$(TARGET)))
LIBC_FLAGS = $(libc.$(CROSS_COMPILE))

ifneq ($(CROSS_COMPILE),)
CC = $(CROSS_COMPILE)gcc
CXX = $(CROSS_COMPILE)g++
AR = $(CROSS_COMPILE)ar
else ifneq ($(cc.$(TARGET)),)
CC := $(cc.$(TARGET))
AR = $(or $(ar.$(TARGET)),ar)
endif
OBJCOPY ?= $(CROSS_COMPILE)objcopy
NM ?= $(CROSS_COMPILE)nm

CFLAGS ?= -O2 -g
WARNINGS = -Wall -Wextra -pedantic
HEADER_FLAGS = $(call header-flags,fe)
# For the project's own C hosts: the examples and the tests.
HOST_CFLAGS = -std=c11 $(WARNINGS) $(ARCH_FLAGS) $(LIBC_FLAGS) $(HEADER_FLAGS) -Iinclude $(CFLAGS)
# What runs such a host: nothing, an emulator or valgrind.
RUN =

# Where the target's core library is not installed, cargo builds it from source:
# with this toolchain if it has the source, and otherwise with the system's.
ifneq ($(TARGET),)
ifeq ($(wildcard $(shell MAKEFLAGS= $(RUSTC) --print target-libdir --target $(TARGET))/libcore-*.rlib),)
BUILD_CORE = yes
has-source = $(wildcard $(shell MAKEFLAGS= $1 --print sysroot 2>/dev/null)/lib/rustlib/src/rust/library/core)
ifeq ($(call has-source,$(RUSTC)),)
ifneq ($(call has-source,/usr/bin/rustc),)
CARGO = /usr/bin/cargo
RUSTC = /usr/bin/rustc
else
NO_CORE = yes
CARGO = $(error no core library for $(TARGET): run 'rustup target add $(TARGET)', \
  or install Debian's rustc-web, cargo-web and rust-web-src)
endif
endif
endif
endif
