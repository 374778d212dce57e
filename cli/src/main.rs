// An unchanged run spends a fifth of its time in the C library's allocator, and more in musl's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    rage::Rage::new().main()
}
