//! The `kec` command.

fn main() -> std::process::ExitCode {
    fe_cli::kec()
}
