//! A whole script, as the commands in it.

use std::sync::{Arc, LazyLock};

use brush_parser::{
    Parser, ParserOptions,
    ast::{self, AndOr, CompoundCommand, CompoundList, CompoundListItem, Pipeline, SeparatorOperator},
};
use foldhash::HashMap;
use parking_lot::Mutex;

use crate::Command;

/// The parser backtracks and recurses at each opening bracket, so a script with more than this is not parsed.
const BRACKET_LIMIT: usize = 24;

/// The packages of a workspace mostly have the same scripts, and each script is asked about several times.
static PARSED: LazyLock<Mutex<HashMap<String, Arc<Script>>>> = LazyLock::new(Mutex::default);

/// A parsed script. One that cannot be parsed has no commands, and is no chain.
#[derive(Debug, Default)]
pub struct Script {
    commands: Vec<Command>,
    is_chain: bool,
}

pub(crate) fn parse_program(text: &str) -> Option<ast::Program> {
    if text.matches(['(', '{']).count() > BRACKET_LIMIT {
        return None;
    }
    Parser::new(text.as_bytes(), &ParserOptions::default()).parse_program().ok()
}

impl Script {
    /// Parses a script, or gives what the same text was parsed to before.
    pub fn parse(text: &str) -> Arc<Self> {
        if let Some(known) = PARSED.lock().get(text) {
            return known.clone();
        }
        let script = Arc::new(Self::parse_anew(text).unwrap_or_default());
        PARSED.lock().insert(text.to_owned(), script.clone());
        script
    }

    fn parse_anew(text: &str) -> Option<Self> {
        let program = parse_program(text)?;
        let mut script = Self { commands: Vec::new(), is_chain: program.complete_commands.len() == 1 };
        for list in &program.complete_commands {
            script.add_list(list);
        }
        Some(script)
    }

    /// The simple commands at the top level, in groups, and in the branches and bodies of `if`, `for` and `while`.
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// The commands, if the script is nothing but `a && b && c`.
    pub fn chain(&self) -> Option<&[Command]> {
        self.is_chain.then_some(&self.commands)
    }

    /// The command, if the script is nothing but one simple command.
    pub fn single(&self) -> Option<&Command> {
        if let [only] = self.chain()? { Some(only) } else { None }
    }

    fn add_list(&mut self, list: &CompoundList) {
        self.is_chain &= list.0.len() == 1;
        for CompoundListItem(alternatives, separator) in &list.0 {
            self.is_chain &= matches!(separator, SeparatorOperator::Sequence);
            self.add_pipeline(&alternatives.first);
            for next in &alternatives.additional {
                self.is_chain &= matches!(next, AndOr::And(_));
                let (AndOr::And(pipeline) | AndOr::Or(pipeline)) = next;
                self.add_pipeline(pipeline);
            }
        }
    }

    fn add_pipeline(&mut self, pipeline: &Pipeline) {
        self.is_chain &= pipeline.timed.is_none() && !pipeline.bang;
        self.is_chain &= matches!(pipeline.seq[..], [ast::Command::Simple(_)]);
        for command in &pipeline.seq {
            match command {
                ast::Command::Simple(simple) => self.commands.push(Command::of(simple)),
                ast::Command::Compound(compound, _) => self.add_compound(compound),
                ast::Command::Function(_) | ast::Command::ExtendedTest(..) => {}
            }
        }
    }

    fn add_compound(&mut self, compound: &CompoundCommand) {
        match compound {
            CompoundCommand::BraceGroup(group) => self.add_list(&group.list),
            CompoundCommand::Subshell(subshell) => self.add_list(&subshell.list),
            CompoundCommand::ForClause(clause) => self.add_list(&clause.body.list),
            CompoundCommand::WhileClause(clause) | CompoundCommand::UntilClause(clause) => {
                self.add_list(&clause.0);
                self.add_list(&clause.1.list);
            }
            CompoundCommand::IfClause(clause) => {
                self.add_list(&clause.condition);
                self.add_list(&clause.then);
                for branch in clause.elses.iter().flatten() {
                    self.add_list(&branch.body);
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Expansion;

    fn independent_parts(text: &str) -> Option<Vec<String>> {
        let script = Script::parse(text);
        script.chain()?.iter().map(|command| command.is_independent().then(|| command.text.clone())).collect()
    }

    #[test]
    fn a_chain_falls_into_its_commands() {
        for (text, parts) in [
            ("tsc -b  &&  vite build", &["tsc -b", "vite build"][..]),
            ("echo 'a && b' && A=\"1 2\" tsc x=y", &["echo 'a && b'", "A=\"1 2\" tsc x=y"]),
            ("rm -f dist/*.js &&\n tsc # and no more && exit 1", &["rm -f dist/*.js", "tsc"]),
            ("echo 'é' && tsc \\\n -b", &["echo 'é'", "tsc -b"]),
        ] {
            assert_eq!(independent_parts(text).unwrap(), parts, "{text}");
        }
    }

    #[test]
    fn what_may_share_the_state_of_the_shell_is_not_independent() {
        #[rustfmt::skip]
        let scripts = [
            "", "cd a && tsc", "pushd a && tsc", "'cd' a && tsc", "c\\d a && tsc", "A=1 && tsc", "tsc || true", "a; tsc",
            "a\ntsc", "tsc &", "a | tsc", "! tsc", "time tsc", "(tsc)", "tsc && echo $?", "tsc \"$_\"", "tsc `a`", "tsc ~-",
            "tsc > log", "tsc 2>&1", "tsc <(a)", "tsc &&", "$A && tsc", "f() { cd a; } && f", "echo 'a",
        ];
        for text in scripts.into_iter().chain([&*"(".repeat(5000)]) {
            assert_eq!(independent_parts(text), None, "{text}");
        }
    }

    #[test]
    fn no_builtin_of_the_real_bash_is_taken_for_a_program() {
        let listed = std::process::Command::new("bash").args(["-c", "compgen -b -k"]).output().unwrap().stdout;
        let names: Vec<&str> = str::from_utf8(&listed).unwrap().lines().collect();
        assert!(names.contains(&"pushd"));
        for name in names {
            assert!(!Script::parse(&format!("{name} a")).single().is_some_and(Command::needs_no_shell), "{name}");
        }
    }

    #[test]
    fn a_word_says_how_much_the_shell_does_to_it() {
        for (written, text, expansion) in [
            ("--out=a/b.js", "--out=a/b.js", Expansion::None),
            ("'a $b'\"c *\"", "a $bc *", Expansion::None),
            ("*.ts", "*.ts", Expansion::Pattern),
            ("{a,b}", "{a,b}", Expansion::Pattern),
            ("a\\ b", "a b", Expansion::Pattern),
            ("\"é$A\"", "é$A", Expansion::Substitution),
            ("$(a b)", "$(a b)", Expansion::Substitution),
        ] {
            let word = Script::parse(&format!("x {written}")).single().unwrap().words[1].clone();
            assert_eq!((word.text.as_str(), word.expansion), (text, expansion), "{written}");
        }
    }

    #[test]
    fn commands_are_found_inside_other_syntax() {
        let script = Script::parse("a | b; (c || { d; }) & if e; then f; else g; fi; for x in y; do h 'i; j'; done");
        let programs: Vec<&str> = script.commands().iter().filter_map(Command::program).collect();
        assert_eq!(programs, ["a", "b", "c", "d", "e", "f", "g", "h"]);
    }
}
