// A run of hits makes many small allocations on several threads, which musl's allocator would take in turn.
#[cfg(target_env = "musl")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    rage::Rage::new().main()
}
