//! The harness finds a kernel's functions by name, so each target exports the one linked into it.

fn main() {
    println!("cargo::rustc-link-arg=-rdynamic");
}
