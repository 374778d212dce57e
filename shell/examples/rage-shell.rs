//! The shell as a program of its own, for tests. On macOS it is a part of `rage`.

fn main() -> std::process::ExitCode {
    rage_shell::main()
}
