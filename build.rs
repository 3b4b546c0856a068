//! Turns the build's environment into the defaults of `fe_open`, and compiles the C helpers.

use std::path::Path;
use std::{env, fs};

/// The value of an environment variable that is set and not empty.
fn setting(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok().filter(|value| !value.is_empty())
}

fn is_on(name: &str) -> bool {
    setting(name).is_some_and(|value| value != "0")
}

/// Turns on a feature that a setting needs, so that the environment alone is enough.
fn require(feature: &str) {
    println!("cargo::rustc-cfg=feature=\"{feature}\"");
}

fn defaults() -> Result<String, String> {
    let dialect = match setting("FE_DIALECT").as_deref() {
        None | Some("fe") => "Fe",
        Some("kec") => "Kec",
        Some("2025") if cfg!(feature = "edition-2025") => "Fe2025",
        Some(other) => {
            return Err(format!(
                "FE_DIALECT must be fe, kec or (with edition-2025) 2025, not {other:?}"
            ));
        }
    };
    let roots = setting("FE_GCSTACKSIZE").map_or(Ok(256), |text| {
        let roots = text.parse::<usize>().ok().filter(|roots| (1..=1 << 22).contains(roots));
        roots.ok_or(format!("GCSTACKSIZE must be a number from 1 to 4194304, not {text:?}"))
    })?;
    let stack_limit = setting("FE_STACKLIMIT").map(|text| {
        let bytes = text.parse::<u32>().ok().filter(|&bytes| bytes > 0);
        bytes.ok_or(format!("STACKLIMIT must be a number of bytes, not {text:?}"))
    });
    let stack_limit = stack_limit.transpose()?;
    let doubles = match setting("FE_NUMBER").as_deref() {
        None | Some("float") => false,
        Some("double") => true,
        Some(other) => return Err(format!("NUMBER must be float or double, not {other:?}")),
    };
    if doubles {
        println!("cargo::rustc-cfg=fe_double");
        ["doubles", "wide-numbers"].into_iter().for_each(require);
    }
    let extras = is_on("FE_EXTRAS");
    if extras {
        require("extras");
    }
    let stress = is_on("FE_STRESS");
    let compile = if is_on("FE_EAGER") { "Eager" } else { "Hot" };
    Ok(format!(
        "pub const DIALECT: Dialect = Dialect::{dialect};\n\
         pub const ROOTS: usize = {roots};\n\
         pub const STACK_LIMIT: Option<usize> = {stack_limit:?};\n\
         pub const DOUBLES: bool = {doubles};\n\
         pub const EXTRAS: bool = {extras};\n\
         pub const STRESS: bool = {stress};\n\
         pub const COMPILE: Compile = Compile::{compile};\n"
    ))
}

#[cfg(feature = "capi")]
fn compile_c_helpers() {
    let mut files = vec!["src/platform/guard.c"];
    if cfg!(feature = "stdio") {
        files.push("src/platform/stdio.c");
    }
    if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        files.push("src/platform/c_stack.c");
    }
    for file in &files {
        println!("cargo::rerun-if-changed={file}");
    }
    let mut build = cc::Build::new();
    build.files(files).flag_if_supported("-fvisibility=hidden");
    if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        // Binding a function lazily takes kilobytes of stack, just when stack is short.
        build.flag_if_supported("-fno-plt");
    }
    build.compile("felisp_c");
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    fs::write(Path::new(&env::var("OUT_DIR")?).join("defaults.rs"), defaults()?)?;
    // A build for size leaves the evaluator's hot paths out of line.
    if matches!(env::var("OPT_LEVEL")?.as_str(), "0" | "s" | "z") {
        println!("cargo::rustc-cfg=fe_small");
    }
    #[cfg(feature = "capi")]
    compile_c_helpers();
    Ok(())
}
