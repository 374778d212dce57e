//! What a release is called, and what it holds besides the binary.

pub const NAME: &str = "rage-runner";
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
pub const GENERATED: [(&str, &str); 5] = [
    ("man", "man/rage.1"),
    ("bash", "completions/rage.bash"),
    ("zsh", "completions/_rage"),
    ("fish", "completions/rage.fish"),
    ("schema", "schema.json"),
];
