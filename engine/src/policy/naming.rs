//! The naming rule. Reads of the environment cannot be traced, but a program can ask only for a name that it holds.

use std::{
    collections::BTreeMap,
    io::{self, Read},
};

use aho_corasick::{AhoCorasick, AhoCorasickKind, Anchored, Input, StartKind, automaton::OverlappingState};
use bstr::{BStr, ByteSlice};
use rage_cache::{Sieve, is_native};

use super::Inferred;

const CHUNK: u64 = 1 << 20;
/// How far from a plain word a mention of the environment may stand.
const NEARBY: usize = 200;
/// Any native binary holds a name of this length somewhere.
const SHORT: usize = 3;

/// Whose a file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    /// It is the workspace's own code.
    Workspace,
    /// It is installed, part of the system, or only describes something.
    Other,
    /// It is installed, and the workspace's own code imports it to learn what ambient variables say.
    Informant,
}

impl Author {
    /// The author of the file at a portable path.
    pub fn of(path: &[u8]) -> Self {
        let is_descriptive = rage_plugin::is_only_descriptive(path);
        let is_installed = path.contains_str("node_modules/") || rage_plugin::is_package_archive(path);
        let is_own = rage_cache::is_inside(path) && !is_installed && !is_descriptive;
        if is_own { Self::Workspace } else { Self::Other }
    }
}

/// What a piece of text is to a variable.
#[derive(Clone, Copy, PartialEq)]
enum Mention {
    Name,
    /// A name such as `USER`, which is as often a constant's.
    PlainWord,
    /// A leading or trailing part.
    Part,
}

/// Finds which of some variables a file names.
pub struct Matcher {
    sieve: Sieve,
    automaton: AhoCorasick,
    /// For each of the automaton's patterns, the variables that it names, by position.
    mentions: Vec<Vec<(usize, Mention)>>,
    /// The variables that every native binary names.
    short: Vec<usize>,
    count: usize,
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

fn spellings(variable: &Inferred, author: Author) -> Vec<(Vec<u8>, Mention)> {
    let name: &BStr = variable.name;
    let is_own = author == Author::Workspace;
    if variable.is_ambient && author == Author::Other {
        return Vec::new();
    }
    if !name.contains(&b'_') {
        // An informant keeps its names in a table, far from any mention of the environment.
        return vec![(name.to_vec(), if variable.is_ambient && is_own { Mention::PlainWord } else { Mention::Name })];
    }
    // Tools look for `http_proxy` and the like in both cases.
    let mut found = vec![
        (name.to_vec(), Mention::Name),
        (name.to_lowercase(), Mention::Name),
        (name.to_uppercase(), Mention::Name),
    ];
    for at in name.find_iter("_").filter(|at| (1..name.len() - 1).contains(at)) {
        found.push((name[..=at].to_vec(), Mention::Part));
        if is_own && !variable.is_ambient {
            found.extend([(name[at..].to_vec(), Mention::Part), (name[..at].to_vec(), Mention::Part)]);
        }
    }
    found
}

impl Matcher {
    /// A matcher for the files of one author. `None` if the names are too many or too long for one.
    pub fn new(variables: &[Inferred], author: Author) -> Option<Self> {
        let mut patterns = BTreeMap::<Vec<u8>, Vec<(usize, Mention)>>::new();
        for (position, variable) in variables.iter().enumerate().filter(|(_, it)| !it.name.is_empty()) {
            for (text, mention) in spellings(variable, author) {
                patterns.entry(text).or_default().push((position, mention));
            }
        }
        let short = variables.iter().enumerate().filter(|(_, it)| it.name.len() <= SHORT && !it.is_ambient);
        Some(Self {
            sieve: Sieve::new(patterns.keys().map(Vec::as_slice)),
            automaton: AhoCorasick::builder()
                .start_kind(StartKind::Anchored)
                .kind(Some(AhoCorasickKind::DFA))
                .build(patterns.keys())
                .ok()?,
            mentions: patterns.into_values().collect(),
            short: short.map(|(position, _)| position).collect(),
            count: variables.len(),
        })
    }

    /// For each variable, whether the content names it.
    pub fn search(&self, content: impl Read) -> io::Result<Vec<bool>> {
        self.search_for(content, true)
    }

    /// The same for the file at a path. Node asks for variables only by their whole names, so a prefix such as `CI_`
    /// that its binary happens to hold names nothing.
    pub fn search_file(&self, path: &[u8], content: impl Read) -> io::Result<Vec<bool>> {
        self.search_for(content, rage_cache::file_name(path) != rage_plugin::node::PROGRAM)
    }

    fn search_for(&self, mut content: impl Read, binary_may_use_parts: bool) -> io::Result<Vec<bool>> {
        let mut named = vec![false; self.count];
        if self.mentions.is_empty() {
            return Ok(named);
        }
        let overlap = self.automaton.max_pattern_len() + 2 * NEARBY;
        let mut window = Vec::with_capacity(64 << 10);
        let mut is_last = content.by_ref().take(CHUNK).read_to_end(&mut window)? < CHUNK as usize;
        let is_binary = is_native(&window);
        for position in self.short.iter().filter(|_| is_binary) {
            named[*position] = true;
        }
        let mut first = 0;
        loop {
            // A word that touches an edge is seen whole in the window before or after.
            let last = window.len() - usize::from(!is_last);
            for start in self.sieve.candidates(&window[..last]).into_iter().filter(|start| *start >= first) {
                let (input, mut state) =
                    (Input::new(&window).range(start..last).anchored(Anchored::Yes), OverlappingState::start());
                let mut next = || {
                    self.automaton.find_overlapping(input.clone(), &mut state);
                    state.get_match()
                };
                while let Some(found) = next() {
                    for (position, mention) in &self.mentions[found.pattern()] {
                        let counts = *mention != Mention::Part || !is_binary || binary_may_use_parts;
                        named[*position] =
                            named[*position] || (counts && mention.holds(&window, found.range(), is_binary));
                    }
                }
            }
            if is_last {
                return Ok(named);
            }
            window.drain(..window.len().saturating_sub(overlap));
            first = 1;
            is_last = content.by_ref().take(CHUNK).read_to_end(&mut window)? < CHUNK as usize;
        }
    }
}

impl Mention {
    fn holds(self, content: &[u8], found: std::ops::Range<usize>, is_native: bool) -> bool {
        let (before, after) = (&content[..found.start], &content[found.end..]);
        let is_whole = !before.last().copied().is_some_and(is_word) && !after.first().copied().is_some_and(is_word);
        match self {
            // Go and Rust store their strings end to end.
            Self::Name | Self::PlainWord if is_native => true,
            Self::Part if is_native => {
                [before.last(), after.first()].into_iter().flatten().all(|it| !is_word(*it) || it.is_ascii_lowercase())
            }
            Self::Name | Self::Part => is_whole,
            Self::PlainWord => {
                let around = &content[found.start.saturating_sub(NEARBY)..content.len().min(found.end + NEARBY)];
                let is_expanded = ["$", "${", "${#", "$("].iter().any(|sign| before.ends_with(sign.as_bytes()));
                is_whole && (is_expanded || around.to_ascii_lowercase().contains_str("env"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Author::*, *};

    fn names(content: &[u8], name: &str, is_ambient: bool, author: Author) -> bool {
        let variable = Inferred { name: name.into(), value: None, is_ambient };
        Matcher::new(&[variable], author).unwrap().search(content).unwrap()[0]
    }

    #[test]
    fn a_file_names_a_variable_by_its_name_or_a_part() {
        for (content, name, author, expected) in [
            ("process.env.API_URL", "API_URL", Other, true),
            ("MY_API_URL API_URLS", "API_URL", Other, false),
            ("env.http_proxy", "HTTP_PROXY", Other, true),
            ("startsWith('VITE_')", "VITE_MODE", Other, true),
            ("/^NEXT_PUBLIC_/", "NEXT_PUBLIC_A", Other, true),
            ("VITE_OTHER", "VITE_MODE", Other, false),
            ("env[service + '_URL']", "API_URL", Other, false),
            ("env[service + '_URL']", "API_URL", Workspace, true),
            ("env | grep ^FLAG", "FLAG_ONE", Workspace, true),
            ("\x7fELF...GODEBUGGOMAXPROCSHOME", "GOMAXPROCS", Other, true),
            ("\x7fELF...CARGO_found", "CARGO_X", Other, true),
            ("\x7fELF...NODE_ENV", "NODE_COUNT", Other, false),
            ("\x7fELF...THRESHOLD_\0", "OLD_ONE", Other, false),
            ("\x7fELF", "TZ", Other, true),
        ] {
            assert_eq!(names(content.as_bytes(), name, false, author), expected, "{name} in {content}");
        }
    }

    #[test]
    fn only_the_workspace_and_its_informants_name_an_ambient_variable() {
        for (content, name, author, expected) in [
            ("echo $GITHUB_SHA", "GITHUB_SHA", Workspace, true),
            ("echo $GITHUB_SHA", "GITHUB_SHA", Other, false),
            ("const _ID = 1", "GITHUB_RUN_ID", Workspace, false),
            ("echo ${USER}", "USER", Workspace, true),
            ("const { USER } = process.env", "USER", Workspace, true),
            ("enum Role { USER }", "USER", Workspace, false),
            ("pr: 'GITHUB_EVENT_NAME'", "GITHUB_EVENT_NAME", Informant, true),
            ("pr: 'GITHUB_EVENT_NAME'", "GITHUB_RUN_ID", Informant, false),
            ("[['CIRCLE', 'CIRCLECI']]", "CIRCLECI", Informant, true),
        ] {
            assert_eq!(names(content.as_bytes(), name, true, author), expected, "{name} in {content}");
        }
    }

    #[test]
    fn nodes_binary_names_a_variable_only_in_full() {
        for (path, content, expected) in [
            ("/bin/node", "\x7fELF..CI_..", false),
            ("/bin/node", "\x7fELF..CI_NODE_INDEX..", true),
            ("/bin/node", "#!/bin/sh\nenv | grep ^CI_", true),
            ("/bin/other", "\x7fELF..CI_..", true),
        ] {
            let variable = Inferred { name: "CI_NODE_INDEX".into(), value: None, is_ambient: false };
            let named = Matcher::new(&[variable], Other).unwrap().search_file(path.as_bytes(), content.as_bytes());
            assert_eq!(named.unwrap(), [expected], "{content} in {path}");
        }
    }

    #[test]
    fn it_does_not_matter_where_a_chunk_ends() {
        for start in CHUNK as usize - 12..CHUNK as usize + 2 {
            for (word, expected) in [("API_URL", true), ("API_URLS", false), ("XAPI_URL", false)] {
                let content = format!("{}{word}{}", " ".repeat(start), " ".repeat(999));
                assert_eq!(names(content.as_bytes(), "API_URL", false, Other), expected, "{word} at {start}");
            }
        }
    }
}
