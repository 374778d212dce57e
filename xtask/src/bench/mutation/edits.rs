//! Small edits to a text, of the kinds that a slip of the hand makes.

use fastrand::Rng;

/// What an edit replaces, and with what.
const SWAPS: [(&str, &str); 18] = [
    ("===", "!=="),
    ("!==", "==="),
    (" && ", " || "),
    (" || ", " && "),
    (" + ", " - "),
    (" - ", " + "),
    (" < ", " >= "),
    (" > ", " <= "),
    ("true", "false"),
    ("false", "true"),
    ("0", "1"),
    ("1", "2"),
    ("if (", "if (!"),
    ("return ", "return void "),
    ("const ", "const , "),
    ("\"", "\"x"),
    ("'", "'x"),
    ("a", "e"),
];

/// One edit.
#[derive(Debug, PartialEq)]
pub struct Edit {
    /// The line, from 1.
    pub line: usize,
    pub description: String,
    /// The whole text after the edit.
    pub text: String,
}

fn is_comment(line: &str) -> bool {
    ["//", "/*", "*"].iter().any(|start| line.trim_start().starts_with(start))
}

/// Edits a random line that is not a comment. `None` if the chosen line offers no edit.
pub fn edit(text: &str, rng: &mut Rng) -> Option<Edit> {
    let mut lines: Vec<String> = text.split_inclusive('\n').map(String::from).collect();
    let position = rng.choice(0..lines.len())?;
    let line = Some(lines[position].clone()).filter(|line| !is_comment(line) && !line.trim().is_empty())?;
    // Nearly every line has a quote or an `a`, so those last swaps serve only where no other does.
    let (telling, common) = SWAPS.split_at(SWAPS.len() - 3);
    let mut choose = |swaps: &[(&'static str, &'static str)]| {
        rng.choice(Vec::from_iter(swaps.iter().copied().filter(|(old, _)| line.contains(old))))
    };
    let (old, new) = choose(telling).or_else(|| choose(common))?;
    let description = if line.trim_end().ends_with(';') && rng.u8(..4) == 0 {
        lines[position].clear();
        "removed".to_owned()
    } else {
        lines[position] = line.replacen(old, new, 1);
        format!("`{}` to `{}`", old.trim(), new.trim())
    };
    Some(Edit { line: position + 1, description, text: lines.concat() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_changes_one_line_of_code_and_depends_only_on_the_seed() {
        let text = "// a && b\nf(a && b);\n\n";
        let all = || Vec::from_iter((0..40).filter_map(|seed| edit(text, &mut Rng::with_seed(seed))));
        let mut texts: Vec<String> = all().into_iter().map(|edit| edit.text).collect();
        texts.sort_unstable();
        texts.dedup();
        assert_eq!(texts, ["// a && b\n\n", "// a && b\nf(a || b);\n\n"]);
        assert_eq!(all(), all());
    }
}
