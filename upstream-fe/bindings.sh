#!/bin/sh
# Prints src/bindings.rs: the functions of our headers, as a table loaded at run time.
set -eu
cd "$(dirname "$0")"
bindings=$(bindgen ../include/fe_ext.h \
  --dynamic-loading Kernel \
  --allowlist-item '(fe|FE)_.*' \
  --blocklist-type '.*FILE|_IO_.*|__off.*' --raw-line 'use libc::FILE;' \
  --with-derive-default --wrap-unsafe-ops --no-doc-comments --no-layout-tests \
  --rust-edition 2024 --rust-target 1.85 --formatter none -- -DFE_PLAIN_NAMES)
printf '%s\n' "$bindings" | rustfmt --edition 2024
