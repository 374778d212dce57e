//! `echo` as macOS's `sh` has it: it takes no option, and expands escapes.

use std::io::Write;

use brush_core::{
    Error, ExecutionContext, ExecutionResult, ShellExtensions,
    builtins::{ContentOptions, ContentType, SimpleCommand},
    escape::{EscapeExpansionMode, expand_backslash_escapes},
};

pub struct Echo;

impl SimpleCommand for Echo {
    fn get_content(name: &str, _: ContentType, _: &ContentOptions) -> Result<String, Error> {
        Ok(format!("{name} [WORD]..."))
    }

    fn execute<SE: ShellExtensions, I: Iterator<Item = S>, S: AsRef<str>>(
        context: ExecutionContext<'_, SE>,
        words: I,
    ) -> Result<ExecutionResult, Error> {
        let words: Vec<String> = words.skip(1).map(|word| word.as_ref().to_owned()).collect();
        let (mut line, ends_line) = expand_backslash_escapes(&words.join(" "), EscapeExpansionMode::EchoBuiltin)?;
        line.extend(ends_line.then_some(b'\n'));
        context.stdout().write_all(&line)?;
        context.stdout().flush()?;
        Ok(ExecutionResult::success())
    }
}
