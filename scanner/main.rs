//! The `modscan` program.

fn main() -> std::process::ExitCode {
    modscan::cli::main()
}
