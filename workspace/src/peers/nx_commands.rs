//! The shell command that does what one of Nx's own executors would.

use serde_json::{Map, Value};

use crate::Package;

/// The options of `run-commands` that are understood, or that only change how output looks.
const KNOWN: [&str; 8] = ["command", "commands", "cwd", "env", "parallel", "color", "forwardAllArgs", "tty"];

/// `None` if the package's script does it, or there is nothing to do. On failure, why rage cannot.
pub fn shell_command(
    executor: Option<&str>,
    options: &Map<String, Value>,
    package: &Package,
    project: &str,
    target: &str,
) -> Result<Option<String>, String> {
    match executor {
        None | Some("nx:noop") => Ok(None),
        Some("nx:run-script") => {
            let script = options.get("script").and_then(Value::as_str).filter(|script| *script != target);
            Ok(script.and_then(|script| package.manifest.scripts.get(script)).cloned())
        }
        Some("nx:run-commands" | "@nrwl/workspace:run-commands") => run_commands(options, package, project).map(Some),
        Some(other) => Err(format!("it needs the executor {other}")),
    }
}

fn run_commands(options: &Map<String, Value>, package: &Package, project: &str) -> Result<String, String> {
    if let Some(option) = options.keys().find(|option| !KNOWN.contains(&option.as_str())) {
        return Err(format!("it has the option `{option}`"));
    }
    let option = |name: &str| options.get(name).unwrap_or(&Value::Null);
    let dir = if package.dir.is_empty() { "." } else { &package.dir };
    let fill = |text: &str| {
        let text = text.replace("{workspaceRoot}/", "").replace("{workspaceRoot}", ".");
        text.replace("{projectRoot}", dir).replace("{projectName}", project)
    };
    let listed = option("commands").as_array().into_iter().flatten().chain([option("command")]);
    let commands: Vec<String> = listed.filter_map(|it| it.as_str().or(it["command"].as_str())).map(fill).collect();
    if commands.is_empty() || commands.iter().any(|text| text.contains("{args")) {
        return Err("it has no command, or takes arguments by name".into());
    }
    // Nx starts at the root, and rage in the package.
    let cwd = fill(option("cwd").as_str().unwrap_or("."));
    let up = "../".repeat(package.dir.split('/').filter(|name| !name.is_empty()).count());
    let mut parts = Vec::from_iter((cwd != dir).then(|| format!("cd {}", shell_words::quote(&format!("{up}{cwd}")))));
    for (name, value) in option("env").as_object().into_iter().flatten() {
        let value = value.as_str().map_or_else(|| value.to_string(), fill);
        parts.push(format!("export {}", shell_words::quote(&format!("{name}={value}"))));
    }
    parts.push(match &commands[..] {
        [only] if parts.is_empty() => only.clone(),
        [only] if !only.contains([';', '|', '\n']) => only.clone(),
        _ if option("parallel") == false => {
            commands.iter().map(|text| format!("({text})")).collect::<Vec<_>>().join(" && ")
        }
        _ => {
            let starts: String =
                commands.iter().enumerate().map(|(at, text)| format!("({text}) & job{at}=$!; ")).collect();
            let waits: String = (0..commands.len()).map(|at| format!("wait $job{at} || failed=1; ")).collect();
            format!("({starts}failed=0; {waits}exit $failed)")
        }
    });
    Ok(parts.join(" && "))
}
