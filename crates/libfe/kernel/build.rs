//! Applies the settings, and has rustc pack in the archive of C helpers that `FE_HELPERS` names.

#[path = "../../../build-support/settings.rs"]
mod settings;
#[path = "../../../build-support/standalone.rs"]
mod standalone;

use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    standalone::configure()?;
    if let Some(archive) = settings::setting("FE_HELPERS").map(PathBuf::from)
        && let (Some(folder), Some(name)) = (archive.parent(), archive.file_name())
    {
        println!("cargo::rerun-if-changed={}", archive.display());
        println!("cargo::rustc-link-search=native={}", folder.display());
        println!("cargo::rustc-link-lib=static:+verbatim={}", name.display());
    }
    Ok(())
}
