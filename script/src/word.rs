//! One word of a command, without its quotes.

use brush_parser::{
    ParserOptions,
    word::{self, WordPiece, WordPieceWithSource},
};

/// How much the shell does to a word before a program gets it, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expansion {
    /// Every shell only takes the quotes off, as in `'a b'`.
    None,
    /// The result depends on the files or on the kind of shell, but not on earlier commands, as in `src/*.ts`.
    Pattern,
    /// The result may depend on earlier commands, as in `$?`.
    Substitution,
}

/// One word of a command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    /// The word without its quotes. A substitution stays as it was written.
    pub text: String,
    /// What the shell does to the word.
    pub expansion: Expansion,
}

impl Word {
    pub(crate) fn parse(written: &str) -> Self {
        let mut parsed = Self { text: String::new(), expansion: Expansion::None };
        match word::parse(written, &ParserOptions::default()) {
            Ok(pieces) => parsed.add(&pieces, written, Quoting::Bare),
            Err(_) => parsed.push(written, Expansion::Substitution),
        }
        parsed
    }

    fn push(&mut self, text: &str, expansion: Expansion) {
        self.text += text;
        self.expansion = self.expansion.max(expansion);
    }

    fn add(&mut self, pieces: &[WordPieceWithSource], written: &str, quoting: Quoting) {
        for WordPieceWithSource { piece, start_index, end_index } in pieces {
            let source = written.get(*start_index..*end_index).unwrap_or(written);
            match piece {
                WordPiece::Text(text) if text.contains(|letter| quoting.is_special(letter)) => {
                    self.push(text, Expansion::Pattern)
                }
                WordPiece::Text(text) | WordPiece::SingleQuotedText(text) => self.push(text, Expansion::None),
                WordPiece::DoubleQuotedSequence(inner) => self.add(inner, written, Quoting::Double),
                WordPiece::EscapeSequence(text) => {
                    self.push(text.strip_prefix('\\').unwrap_or(text), Expansion::Pattern)
                }
                _ => self.push(source, Expansion::Substitution),
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Quoting {
    Bare,
    Double,
}

impl Quoting {
    /// Whether some shell may take a character for more than itself.
    fn is_special(self, letter: char) -> bool {
        match self {
            Self::Bare => !letter.is_alphanumeric() && !"-_./:=,@+%".contains(letter),
            Self::Double => "$`\\".contains(letter),
        }
    }
}
