# Chooses the C tools and the Rust toolchain for TARGET.

cross.aarch64-unknown-linux-gnu = aarch64-linux-gnu-
cross.armv7-unknown-linux-gnueabihf = arm-linux-gnueabihf-
arch.thumbv7em-none-eabihf = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16

BARE_METAL := $(findstring -none,$(TARGET))
CROSS_COMPILE ?= $(if $(filter thumb%,$(TARGET)),arm-none-eabi-,$(cross.$(TARGET)))
ARCH_FLAGS = $(arch.$(TARGET))

ifneq ($(CROSS_COMPILE),)
CC = $(CROSS_COMPILE)gcc
CXX = $(CROSS_COMPILE)g++
AR = $(CROSS_COMPILE)ar
endif
OBJCOPY ?= $(CROSS_COMPILE)objcopy
NM ?= $(CROSS_COMPILE)nm

CFLAGS ?= -O2 -g
WARNINGS = -Wall -Wextra -pedantic
HEADER_FLAGS = $(call header-flags,fe)
# For the project's own C hosts: the examples and the tests.
HOST_CFLAGS = -std=c11 $(WARNINGS) $(ARCH_FLAGS) $(HEADER_FLAGS) -Iinclude $(CFLAGS)
# What runs such a host: nothing, an emulator or valgrind.
RUN =

CARGO ?= cargo
RUSTC ?= rustc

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
CARGO = $(error no core library for $(TARGET): run 'rustup target add $(TARGET)', \
  or install Debian's rustc-web, cargo-web and rust-web-src)
endif
endif
endif
endif
