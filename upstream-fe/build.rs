//! Compiles the C runner, less its `main`.

fn main() {
    println!("cargo::rerun-if-changed=runner");
    println!("cargo::rerun-if-changed=../include/fe.h");
    cc::Build::new()
        .files(
            ["ending", "host", "kernel", "layout", "script", "transcript"]
                .map(|name| format!("runner/{name}.c")),
        )
        .include("../include")
        .std("c99")
        .opt_level(2)
        .compile("runner");
}
