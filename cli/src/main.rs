fn main() -> std::process::ExitCode {
    rage::Rage::new().main()
}
