//! Compiles the C of the first two stages. A real host's own build would do this.

fn main() {
    println!("cargo::rerun-if-changed=c");
    println!("cargo::rerun-if-changed=../../include");
    for (stage, files) in [("all-c", &["c/main.c", "c/tank.c"][..]), ("mixed", &["c/main.c"])] {
        let mut build = cc::Build::new();
        let library = format!("host-{stage}");
        build.include("../../include").files(files).cargo_metadata(false).compile(&library);
    }
    println!("cargo::rustc-link-search=native={}", std::env::var("OUT_DIR").unwrap_or_default());
}
