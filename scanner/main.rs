//! The `modscan` program.

/// A short run spends much of its time taking pages from the system one by one. This allocator takes
/// them in large pieces.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    modscan::cli::main()
}
