//! The guide's commands print what it shows, and troubleshooting has every reason.

use std::{fs, path::Path};

use syn::visit::Visit;

use crate::support::{
    RAGE, Ran, Repo,
    tools::{has_program, project},
};

/// With one space between words, and with no times or ports.
fn normal(line: &str) -> String {
    let is_time =
        |word: &str| word.starts_with(|it: char| it.is_ascii_digit()) && word.trim_end_matches(';').ends_with('s');
    let words = line
        .split_whitespace()
        .map(|word| if is_time(word) { "TIME" } else { word.split("localhost:").next().unwrap() });
    Vec::from_iter(words).join(" ")
}

#[test]
fn the_guides_commands_print_what_it_shows() {
    if !has_program("cc") {
        return;
    }
    let mut repo = Repo::empty();
    repo.with_example().link("../bin/rage", RAGE).write(".gitignore", "dist\nnode_modules\n").commit();
    let guide = fs::read_to_string(project().join("docs/guide.md")).unwrap();
    let examples = Vec::from_iter(guide.split("\n    $ ").skip(1));
    assert!(examples.len() >= 10);
    for example in examples {
        let mut lines = example.lines();
        let command = lines.next().unwrap();
        let printed = match command.strip_prefix("rage ").filter(|words| words.starts_with("watch")) {
            Some(words) => repo.live(words).until("listening at http://localhost:"),
            None => Ran::of(repo.command("/bin/sh", ".").args(["-c", command])).succeeds().all(),
        };
        let printed = Vec::from_iter(printed.lines().map(normal)).join("\n");
        for shown in lines.map_while(|line| line.strip_prefix("    ")).map(normal) {
            assert!(printed.contains(&shown), "`{command}` did not print `{shown}`:\n{printed}");
        }
    }
}

/// The texts in a file that are neither comments nor tests, those in macros and in `#[error]` too.
#[derive(Default)]
struct Texts(Vec<String>);

impl Texts {
    fn take_quoted(&mut self, tokens: &str) {
        self.0.extend(tokens.split('"').skip(1).step_by(2).map(String::from));
    }
}

impl Visit<'_> for Texts {
    fn visit_item_mod(&mut self, _tests: &syn::ItemMod) {}

    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        if let Some(list) = attribute.meta.require_list().ok().filter(|list| list.path.is_ident("error")) {
            self.take_quoted(&list.tokens.to_string());
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if ["format", "write"].iter().any(|name| call.path.is_ident(name)) {
            self.take_quoted(&call.tokens.to_string());
        }
    }

    fn visit_lit_str(&mut self, text: &syn::LitStr) {
        self.0.push(text.value());
    }
}

/// The texts of a file, or of the one function or constant in it whose line holds `item`.
fn texts_in(file: &Path, item: &str) -> Vec<String> {
    let mut source = fs::read_to_string(file).unwrap();
    if let Some(start) = source.find(item).filter(|_| !item.is_empty()) {
        source = source[start..].split("\n\n").next().unwrap().to_owned();
        let mut texts = Texts::default();
        texts.take_quoted(&source);
        return texts.0;
    }
    assert!(item.is_empty(), "{} lacks {item}", file.display());
    let mut texts = Texts::default();
    texts.visit_file(&syn::parse_file(&source).unwrap());
    texts.0
}

#[test]
fn troubleshooting_has_every_reason() {
    let page = fs::read_to_string(project().join("docs/troubleshooting.md")).unwrap();
    let mut missing = Vec::new();
    for (file, item) in [
        ("model/src/refusal.rs", ""),
        ("engine/src/fingerprint/cause.rs", ""),
        ("engine/src/fingerprint/explain.rs", ""),
        ("engine/src/observe/culprits.rs", "format!(\"its result rests"),
        ("engine/src/outputs/apply.rs", "enum RestoreError"),
        ("engine/src/test_files/earlier.rs", ""),
        ("judge/src/shares.rs", ""),
        ("graph/src/task.rs", "fn reason_never_cached"),
        ("plugin/src/providers.rs", "const STEP_FILES"),
        ("runner/src/run.rs", "fn reason_not_to_cache"),
    ] {
        let texts = texts_in(&project().join(file), item);
        assert!(!texts.is_empty(), "{file}");
        for text in texts.iter().filter(|text| !text.contains("may take as long")) {
            // The words between a message's placeholders.
            let pieces = text.split(['{', '}']).step_by(2).map(|piece| piece.trim_matches([' ', ',', '(', ')']));
            missing.extend(pieces.filter(|piece| piece.contains(' ') && !page.contains(piece)).map(String::from));
        }
    }
    assert_eq!(missing, [""; 0]);
}
