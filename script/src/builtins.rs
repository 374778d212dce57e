//! The commands that `sh`, `dash` or `bash` runs by itself.

/// Builtins that leave the shell as they found it. `printf` is not among them, because `printf -v` sets a variable.
pub const STATELESS: &[&str] = &[":", "[", "echo", "false", "pwd", "test", "true"];

/// Builtins and reserved words that may change the shell for later commands, or depend on what earlier ones did.
#[rustfmt::skip]
pub const STATEFUL: &[&str] = &[
    ".", "alias", "bg", "bind", "break", "builtin", "caller", "cd", "chdir", "command", "compgen", "complete", "compopt",
    "continue", "coproc", "declare", "dirs", "disown", "enable", "eval", "exec", "exit", "export", "fc", "fg", "getopts",
    "hash", "help", "history", "jobs", "kill", "let", "local", "logout", "mapfile", "popd", "printf", "pushd", "read",
    "readarray", "readonly", "return", "set", "shift", "shopt", "source", "suspend", "time", "times", "trap", "type",
    "typeset", "ulimit", "umask", "unalias", "unset", "wait",
];
