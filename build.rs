//! Applies the settings in the environment, compiles the C helpers, and writes a table.

#[cfg(feature = "capi")]
#[path = "build-support/helpers.rs"]
mod helpers;
#[cfg(feature = "alloc")]
#[path = "build-support/invisible.rs"]
mod invisible;
#[path = "build-support/settings.rs"]
mod settings;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    settings::apply(settings::setting)?;
    #[cfg(feature = "capi")]
    helpers::compile("src/platform", cfg!(feature = "stdio"));
    #[cfg(feature = "alloc")]
    invisible::write_table()?;
    Ok(())
}
