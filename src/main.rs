//! The `grantd` program.

fn main() -> std::process::ExitCode {
    grantd::main()
}
