//! Applies the settings, and compiles the C helpers.

#[path = "../../build-support/helpers.rs"]
mod helpers;
#[path = "../../build-support/settings.rs"]
mod settings;
#[path = "../../build-support/standalone.rs"]
mod standalone;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    helpers::compile("../../src/platform", standalone::configure()?);
    // Without Rust's std, nothing else asks for the C library.
    let os = std::env::var("CARGO_CFG_TARGET_OS")?;
    if std::env::var_os("CARGO_CFG_UNIX").is_some() && !matches!(&*os, "emscripten" | "espidf") {
        println!("cargo::rustc-link-arg-cdylib=-lc");
    }
    if os == "linux" {
        // Our own calls are bound here, even in a process that holds another Fe.
        println!("cargo::rustc-link-arg-cdylib=-Wl,-Bsymbolic");
    }
    Ok(())
}
