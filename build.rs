//! Applies the settings in the environment, and compiles the C helpers.

#[cfg(feature = "capi")]
#[path = "build-support/helpers.rs"]
mod helpers;
#[path = "build-support/settings.rs"]
mod settings;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    settings::apply(settings::setting)?;
    #[cfg(feature = "capi")]
    helpers::compile("src/platform", cfg!(feature = "stdio"));
    Ok(())
}
