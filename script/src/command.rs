//! One simple command: assignments, a program, its arguments and redirections.

use brush_parser::ast::{
    self, CommandPrefixOrSuffixItem as Item, IoFileRedirectKind, IoFileRedirectTarget, IoRedirect, SimpleCommand,
};

use crate::{
    Expansion, Word,
    builtins::{STATEFUL, STATELESS},
};

/// A command such as `CI=1 tsc -b > log`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Command {
    /// The assignments and words as they were written, with single spaces between them.
    pub text: String,
    /// The assignments before the program, such as `CI=1`.
    pub assignments: Vec<Word>,
    /// The program and its arguments.
    pub words: Vec<Word>,
    /// The files that `>` and `>>` send its standard output to.
    pub output_files: Vec<Word>,
    /// Whether it has a redirection of any other kind, such as `2>&1` or `< file`.
    pub has_other_redirection: bool,
}

impl Command {
    pub(crate) fn of(simple: &SimpleCommand) -> Self {
        let mut command = Self::default();
        for item in simple.prefix.iter().flat_map(|prefix| &prefix.0) {
            command.add_item(item);
        }
        if let Some(program) = &simple.word_or_name {
            command.add_word(program);
        }
        for item in simple.suffix.iter().flat_map(|suffix| &suffix.0) {
            command.add_item(item);
        }
        command
    }

    fn add_item(&mut self, item: &Item) {
        match item {
            Item::AssignmentWord(_, word) if self.words.is_empty() => {
                self.add_text(word);
                self.assignments.push(Word::parse(&word.value));
            }
            Item::AssignmentWord(_, word) | Item::Word(word) => self.add_word(word),
            Item::IoRedirect(IoRedirect::File(
                None,
                IoFileRedirectKind::Write | IoFileRedirectKind::Append,
                IoFileRedirectTarget::Filename(file),
            )) => self.output_files.push(Word::parse(&file.value)),
            Item::IoRedirect(_) | Item::ProcessSubstitution(..) => self.has_other_redirection = true,
        }
    }

    fn add_word(&mut self, word: &ast::Word) {
        self.add_text(word);
        self.words.push(Word::parse(&word.value));
    }

    fn add_text(&mut self, word: &ast::Word) {
        if !self.text.is_empty() {
            self.text.push(' ');
        }
        self.text += &word.value;
    }

    /// The program's name, unless the shell has to work it out.
    pub fn program(&self) -> Option<&str> {
        self.words.first().filter(|word| word.expansion == Expansion::None).map(|word| word.text.as_str())
    }

    /// The most that the shell does to any of the command's words.
    pub fn expansion(&self) -> Expansion {
        let all = self.assignments.iter().chain(&self.words).chain(&self.output_files);
        all.map(|word| word.expansion).max().unwrap_or(Expansion::None)
    }

    fn has_redirection(&self) -> bool {
        self.has_other_redirection || !self.output_files.is_empty()
    }

    /// Whether [`Self::text`] does the same in a shell of its own as between other commands.
    pub fn is_independent(&self) -> bool {
        self.program().is_some_and(|program| !STATEFUL.contains(&program))
            && self.expansion() < Expansion::Substitution
            && !self.has_redirection()
    }

    /// Whether a shell would do no more than find the program and start it with [`Self::words`].
    pub fn needs_no_shell(&self) -> bool {
        self.is_independent()
            && self.program().is_some_and(|program| !STATELESS.contains(&program))
            && self.expansion() == Expansion::None
            && self.assignments.is_empty()
    }
}
