//! The `fe` command.

fn main() -> std::process::ExitCode {
    fe_cli::fe()
}
