//! The shell command that does what one of Nx's own executors would.

use rage_script::Script;
use rage_system::shell::Dialect;
use serde_json::{Map, Value};

use super::project::Target;
use crate::Package;

/// The options of `run-commands` that are understood, or that only change how output looks.
const KNOWN: [&str; 9] = ["command", "commands", "args", "cwd", "env", "parallel", "color", "forwardAllArgs", "tty"];
/// How the placeholders start that Nx fills in only when it runs a target.
const PLACEHOLDERS: [&str; 4] = ["{args", "{env.", "{options.", "{project."];

/// How a target is run.
#[derive(Debug, PartialEq)]
pub enum Launch {
    /// It is the package's script of the same name.
    Script,
    /// It only groups the targets that it depends on.
    Nothing,
    /// A shell command that starts in the package's folder does the same.
    Shell {
        text: String,
        /// Whether Nx would do no more with arguments than put them at the end of the text.
        takes_arguments: bool,
    },
    /// Only Nx can run it, for this reason.
    NeedsNx(String),
}

pub fn launch(target: &Target, name: &str, package: &Package, project: &str, dialect: Dialect) -> Launch {
    let options = target.default_options();
    match target.executor.as_deref().or(target.command.as_ref().map(|_| "nx:run-commands")) {
        None => Launch::Script,
        Some("nx:noop") => Launch::Nothing,
        Some("nx:run-script") => match options.get("script").and_then(Value::as_str).unwrap_or(name) {
            script if script == name => Launch::Script,
            script => match package.manifest.scripts.get(script) {
                Some(text) => Launch::Shell { text: text.clone(), takes_arguments: true },
                None => Launch::NeedsNx(format!("its package has no script `{script}`")),
            },
        },
        Some("nx:run-commands" | "@nrwl/workspace:run-commands") => match dialect {
            Dialect::Posix => run_commands(&options, package, project),
            Dialect::Cmd => Launch::NeedsNx("on Windows its commands are left to Nx".into()),
        },
        Some(other) => Launch::NeedsNx(format!("it needs the executor {other}")),
    }
}

/// The strings in a value that is one, or a list of them.
fn strings(value: &Value) -> impl Iterator<Item = &str> {
    value.as_array().into_iter().flatten().chain([value]).filter_map(Value::as_str)
}

fn run_commands(options: &Map<String, Value>, package: &Package, project: &str) -> Launch {
    if let Some(option) = options.keys().find(|option| !KNOWN.contains(&option.as_str())) {
        return Launch::NeedsNx(format!("it has the option `{option}`"));
    }
    let option = |name: &str| options.get(name).unwrap_or(&Value::Null);
    let dir = if package.dir.is_empty() { "." } else { &package.dir };
    let fill = |text: &str| {
        let text = text.replace("{workspaceRoot}/", "").replace("{workspaceRoot}", ".");
        text.replace("{projectRoot}", dir).replace("{projectName}", project)
    };
    let forwards = |entry: &Value| entry.get("forwardAllArgs").unwrap_or(option("forwardAllArgs")) != false;
    let command_of = |entry: &Value| {
        let own = strings(entry.get("command").unwrap_or(entry));
        fill(&own.chain(strings(option("args")).filter(|_| forwards(entry))).collect::<Vec<_>>().join(" "))
    };
    let listed = option("commands").as_array().into_iter().flatten();
    let entries: Vec<&Value> = options.get("command").map_or_else(|| listed.collect(), |only| vec![only]);
    let commands: Vec<String> = entries.iter().copied().map(command_of).collect();
    let written = Value::Object(options.clone()).to_string();
    if commands.is_empty() || PLACEHOLDERS.iter().any(|start| written.contains(start)) {
        return Launch::NeedsNx("it has no command, or has a placeholder such as {args}".into());
    }
    // Nx starts at the root, and rage in the package.
    let cwd = fill(option("cwd").as_str().filter(|cwd| !cwd.is_empty()).unwrap_or("."));
    let levels = if cwd.starts_with('/') { 0 } else { package.dir.split('/').filter(|name| !name.is_empty()).count() };
    let way = format!("{}{cwd}", "../".repeat(levels));
    let mut parts = Vec::from_iter((cwd != dir).then(|| format!("cd {}", shell_words::quote(&way))));
    // Nx keeps its own `PATH`, whatever the option says.
    for (name, value) in option("env").as_object().into_iter().flatten().filter(|(name, _)| *name != "PATH") {
        let value = value.as_str().map_or_else(|| value.to_string(), fill);
        parts.push(format!("export {}", shell_words::quote(&format!("{name}={value}"))));
    }
    // A comment, or the last line of a here-document, would swallow a bracket on the same line.
    let grouped =
        |text: &String| if text.contains(['#', '\n']) { format!("( {text}\n)") } else { format!("( {text})") };
    let is_bare = matches!(&commands[..], [only] if parts.is_empty() || Script::parse(only).chain().is_some());
    parts.push(match &commands[..] {
        [only] if is_bare => only.clone(),
        [only] => grouped(only),
        _ if option("parallel") == false => commands.iter().map(grouped).collect::<Vec<_>>().join(" && "),
        _ => {
            // The first command that fails ends the task, as one beside it may be a server that never ends.
            let starts: String = commands.iter().map(|text| format!("{} || kill -USR1 $$ & ", grouped(text))).collect();
            format!("{{ trap 'exit 1' USR1; {starts}wait; }}")
        }
    });
    Launch::Shell { text: parts.join(" && "), takes_arguments: is_bare && forwards(entries[0]) }
}
