//! Matches one name against a glob that may hold groups such as `!(a|b)` and `+(a)`.

use globset::{GlobBuilder, GlobMatcher};

/// A glob for one component of a path.
pub struct NameGlob(Vec<Part>);

enum Part {
    Plain(GlobMatcher),
    /// One of `?*+@!`, and its choices.
    Group(char, Vec<NameGlob>),
}

/// Whether a component is more than a plain name.
pub fn is_glob(component: &str) -> bool {
    component.contains(['*', '?', '[', '{']) || first_group(component).is_some()
}

/// The positions of the first group's sign and of its closing bracket, with its choices.
fn first_group(glob: &str) -> Option<(usize, usize, Vec<&str>)> {
    let sign = glob.match_indices('(').find(|(open, _)| glob[..*open].ends_with(['?', '*', '+', '@', '!']))?.0 - 1;
    let (mut depth, mut start, mut choices) = (0, sign + 2, Vec::new());
    for (at, letter) in glob.char_indices().skip_while(|(at, _)| *at < sign + 2) {
        if depth == 0 && matches!(letter, '|' | ')') {
            choices.push(&glob[start..at]);
            start = at + 1;
        }
        match letter {
            ')' if depth == 0 => return Some((sign, at, choices)),
            ')' => depth -= 1,
            '(' => depth += 1,
            _ => {}
        }
    }
    None
}

impl NameGlob {
    /// On failure, says what is wrong.
    pub fn new(mut glob: &str) -> Result<Self, String> {
        let plain = |text: &str| match GlobBuilder::new(&text.replace("**", "*")).build() {
            Ok(glob) => Ok(Part::Plain(glob.compile_matcher())),
            Err(error) => Err(format!("is not a valid glob: {}", error.kind())),
        };
        let mut parts = Vec::new();
        while let Some((sign, close, choices)) = first_group(glob) {
            let choices = choices.into_iter().map(Self::new).collect::<Result<_, _>>()?;
            parts.extend([plain(&glob[..sign])?, Part::Group(char::from(glob.as_bytes()[sign]), choices)]);
            glob = &glob[close + 1..];
        }
        parts.push(plain(glob)?);
        Ok(Self(parts))
    }

    pub fn matches(&self, name: &str) -> bool {
        let mut ends = vec![0];
        for part in &self.0 {
            let is_reached =
                |end: &usize| ends.iter().any(|start| name.get(*start..*end).is_some_and(|it| part.matches(it)));
            ends = (0..=name.len()).filter(is_reached).collect();
        }
        ends.last() == Some(&name.len())
    }
}

impl Part {
    fn matches(&self, text: &str) -> bool {
        let (sign, choices) = match self {
            Self::Plain(glob) => return glob.is_match(text),
            Self::Group(sign, choices) => (*sign, choices),
        };
        let is_one = |text: &str| choices.iter().any(|choice| choice.matches(text));
        let is_several = || {
            let mut ends = vec![0];
            for end in 1..=text.len() {
                ends.extend(ends.iter().any(|start| text.get(*start..end).is_some_and(is_one)).then_some(end));
            }
            ends.last() == Some(&text.len())
        };
        match sign {
            '!' => !is_one(text),
            '?' => text.is_empty() || is_one(text),
            '*' => is_several(),
            '+' => !text.is_empty() && is_several(),
            _ => is_one(text),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_kind_of_group_matches_as_in_bash() {
        let names = ["a", "b", "ab", "abab", "x-a", "x-é"];
        for (glob, matched) in [
            ("!(b)", "a ab abab x-a x-é"),
            ("@(a|b)", "a b"),
            ("+(ab)", "ab abab"),
            ("a*(b|a)", "a ab abab"),
            ("?(x-)a", "a x-a"),
            ("x-!(a*)", "x-é"),
            ("!(@(a|b)|x*)", "ab abab"),
        ] {
            let compiled = super::NameGlob::new(glob).unwrap();
            assert_eq!(names.into_iter().filter(|name| compiled.matches(name)).collect::<Vec<_>>().join(" "), matched);
        }
    }
}
