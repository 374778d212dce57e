//! A `rage` with one more plugin: a C compiler depends on other packages only through their headers.

use std::path::Path;

use rage::plugin::{EcosystemPlugin, Outputs, Recognition};

struct Headers;

impl EcosystemPlugin for Headers {
    fn id(&self) -> &str {
        "headers"
    }

    fn recognise(&self, words: &[String]) -> Option<Recognition> {
        (words.first()? == "cc").then_some(Recognition::AbiConsumer)
    }

    fn abi_covers(&self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension == "h")
    }

    /// Each header's name and lines, with comment lines blanked so that line numbers still count.
    fn abi_fingerprint(&self, outputs: &Outputs) -> Option<String> {
        let header = |path: &Path| {
            let text = std::fs::read_to_string(outputs.dir.join(path)).ok()?;
            let lines: Vec<&str> = text.lines().map(|line| if line.starts_with("//") { "" } else { line }).collect();
            Some(format!("{path:?}{lines:?}"))
        };
        outputs.files.iter().filter(|path| self.abi_covers(path)).map(|path| header(path)).collect()
    }
}

fn main() -> std::process::ExitCode {
    rage::Rage::new().plugin(Headers).main()
}
