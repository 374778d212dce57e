//! The stand-ins as a program of their own, for tests. On macOS they are a part of `rage`.

fn main() -> std::process::ExitCode {
    rage_shell::main()
}
