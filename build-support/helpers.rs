//! Compiles the few lines of C that the C API needs.

use std::env;

/// `platform` is the path of `src/platform`.
pub fn compile(platform: &str, has_stdio: bool) {
    let os = env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    let is_wasm = env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch.starts_with("wasm"));
    let wanted = [
        ("guard", !is_wasm || os == "emscripten"),
        ("stdio", has_stdio),
        ("c_stack", os == "linux"),
    ];
    let files = wanted.iter().filter(|(_, is_wanted)| *is_wanted);
    let files: Vec<_> = files.map(|(name, _)| format!("{platform}/{name}.c")).collect();
    if files.is_empty() {
        return;
    }
    for file in &files {
        println!("cargo::rerun-if-changed={file}");
    }
    let mut build = cc::Build::new();
    build.files(files).flag_if_supported("-fvisibility=hidden");
    if os == "linux" {
        // Binding a function lazily takes kilobytes of stack, just when stack is short.
        build.flag_if_supported("-fno-plt");
    }
    build.compile("felisp_c");
}
