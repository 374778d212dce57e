//! Whether a script is so plain that any shell, however young, does the same with it.

use brush_parser::{
    ast::{
        self, AndOr, CommandPrefixOrSuffixItem as Item, CompoundListItem, IoFileRedirectKind as Kind,
        IoFileRedirectTarget as Target, IoRedirect, Pipeline, SeparatorOperator, SimpleCommand,
    },
    word::{self, WordPiece, WordPieceWithSource},
};

use crate::{
    Command, Expansion,
    builtins::{STATEFUL, STATELESS},
    script::parse_program,
};

/// True for simple commands that are joined by `&&`, `||`, `;` and `|`. Their words may have quotes, `$NAME`, `$(...)` of
/// such a script, and `*` in a path's last name. A loop, an `if`, a group, a background job and most builtins give false.
pub fn is_plain(script: &str) -> bool {
    is_plain_in(script, false)
}

/// In a subshell, which brush runs as a thread, no command may change the shell.
fn is_plain_in(script: &str, is_subshell: bool) -> bool {
    let Some(program) = parse_program(script) else { return false };
    program.complete_commands.iter().flat_map(|list| &list.0).all(|CompoundListItem(alternatives, separator)| {
        let later = alternatives.additional.iter().map(|(AndOr::And(next) | AndOr::Or(next))| next);
        matches!(separator, SeparatorOperator::Sequence)
            && [&alternatives.first].into_iter().chain(later).all(|it| is_plain_pipeline(it, is_subshell))
    })
}

fn is_plain_pipeline(pipeline: &Pipeline, is_subshell: bool) -> bool {
    let is_subshell = is_subshell || pipeline.seq.len() > 1;
    let is_plain = |command: &ast::Command| match command {
        ast::Command::Simple(simple) => has_plain_words(simple) && is_plain_program(&Command::of(simple), is_subshell),
        _ => false,
    };
    pipeline.timed.is_none() && !pipeline.bang && pipeline.seq.iter().all(is_plain)
}

fn is_plain_program(command: &Command, is_subshell: bool) -> bool {
    if command.assignments.iter().any(|assignment| assignment.text.starts_with("IFS=")) {
        return false;
    }
    let Some(program) = command.words.first() else { return !is_subshell };
    let arguments: Vec<&str> = command.words[1..].iter().map(|word| word.text.as_str()).collect();
    let is_literal = command.words.iter().all(|word| word.expansion == Expansion::None && !word.text.is_empty());
    match (program.text.as_str(), &arguments[..]) {
        // What the shell has to work out could be any builtin, unless it is a path.
        (name, _) if program.expansion > Expansion::None && name != "[" => name.contains('/'),
        (":" | "echo" | "true" | "false" | "pwd", _) => true,
        ("test", ["-e" | "-f" | "-d", _]) | ("[", ["-e" | "-f" | "-d", _, "]"]) => true,
        ("cd", [folder]) => !is_subshell && is_literal && !folder.starts_with('-'),
        ("set", ["-e" | "-u" | "-eu"]) | ("exit", [] | [_]) => !is_subshell,
        ("exec", [name, ..]) => !is_subshell && !name.starts_with('-'),
        ("export", [_]) => !is_subshell && command.text.strip_prefix("export ").is_some_and(is_assignment),
        (name, _) => !STATEFUL.contains(&name) && !STATELESS.contains(&name),
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

fn is_assignment(written: &str) -> bool {
    written.split_once('=').is_some_and(|(name, _)| is_name(name) && name != "IFS")
}

fn has_plain_words(simple: &SimpleCommand) -> bool {
    let items = simple.prefix.iter().flat_map(|it| &it.0).chain(simple.suffix.iter().flat_map(|it| &it.0));
    let is_plain_item = |item: &Item| match item {
        Item::AssignmentWord(_, word) => is_assignment(&word.value) && is_plain_word(word),
        Item::Word(word) => is_plain_word(word),
        Item::IoRedirect(IoRedirect::File(None | Some(0..=2), kind, target)) => match (kind, target) {
            (Kind::Read | Kind::Write | Kind::Append, Target::Filename(file)) => {
                is_plain_word(file) && !file.value.contains('*')
            }
            (Kind::DuplicateOutput, Target::Duplicate(number)) => matches!(number.value.as_str(), "1" | "2"),
            _ => false,
        },
        Item::IoRedirect(_) | Item::ProcessSubstitution(..) => false,
    };
    simple.word_or_name.iter().all(is_plain_word) && items.into_iter().all(is_plain_item)
}

fn is_plain_word(ast::Word { value, .. }: &ast::Word) -> bool {
    word::parse(value, &<_>::default()).is_ok_and(|pieces| are_plain_pieces(&pieces, value, false))
}

fn are_plain_pieces(pieces: &[WordPieceWithSource], written: &str, is_quoted: bool) -> bool {
    pieces.iter().all(|WordPieceWithSource { piece, start_index, end_index }| match piece {
        WordPiece::Text(_) if is_quoted => true,
        // A lone `[` is the command. brush does not check the names that follow a wildcard, as in `*/dist`.
        WordPiece::Text(text) => {
            let has_folder_after_star = written[*start_index..].split_once('*').is_some_and(|it| it.1.contains('/'));
            (written == "[" || !text.contains(['?', '[', '{', '(', '~']))
                && !(text.contains('*') && has_folder_after_star)
        }
        WordPiece::SingleQuotedText(_) | WordPiece::EscapeSequence(_) => true,
        WordPiece::DoubleQuotedSequence(inner) => are_plain_pieces(inner, written, true),
        WordPiece::ParameterExpansion(_) => written.get(*start_index..*end_index).is_some_and(|source| {
            let name = source.trim_start_matches(['$', '{']).trim_end_matches('}');
            is_name(name) || matches!(name, "@" | "?" | "#")
        }),
        WordPiece::CommandSubstitution(script) => is_plain_in(script, true),
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_simple_commands_with_simple_words_are_plain() {
        let plain = [
            "tsc -b && vite build || exit 1",
            "set -e; cd app; export A=\"$B\"; NODE_ENV=production exec node x \"$@\"",
            "rm -rf dist/* 'src/**/a' \"a?\"; cp *.css dist > log 2>&1",
            "[ -f a ] && cat a | wc -l < /dev/null >&2",
            "echo ${A} $1 $? \"$(git rev-parse HEAD)\"\n\"$dir/tool\"",
        ];
        let not_plain = [
            "export $(cat .env | xargs)",
            "export \"A=1\"",
            "export A",
            "cat packages/*/lcov.info",
            "ls src/*/",
            "mkdir dist/{a,b}",
            "for a in 1; do true; done",
            "if true; then true; fi",
            "(cd a)",
            "echo a | exit",
            "echo $(cd a)",
            "IFS=, tool",
            "a & b",
            "echo $$ ${A:-b}",
            "trap a TERM",
            "$TOOL a",
            "[ a = b ]",
            "cat <<END\nEND",
            "tool 3> a",
            "echo 'unclosed",
        ];
        for script in plain.into_iter().chain(not_plain) {
            assert_eq!(super::is_plain(script), plain.contains(&script), "{script}");
        }
    }
}
