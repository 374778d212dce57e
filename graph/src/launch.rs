//! Whether a script can be started directly, or has to be left to the package manager.

use std::{collections::BTreeSet, path::Path};

use rage_script::{Command, Expansion, Script};
use rage_workspace::{Package, PackageManager, Workspace, find_program};

use crate::Step;

/// The commands that start a script, with its `pre` and `post` scripts, as the package manager would.
pub fn steps(
    workspace: &Workspace,
    package: &Package,
    script: &str,
    arguments: &[String],
    notes: &mut BTreeSet<String>,
) -> Vec<Step> {
    let scripts = &package.manifest.scripts;
    let by_nx = package.nx.as_ref().and_then(|project| project.targets.get(script)?.through_nx.as_ref());
    if let Some(command) = by_nx.filter(|_| !arguments.is_empty()) {
        return vec![Step::Script {
            event: script.to_owned(),
            text: format!("{command} {}", workspace.settings.dialect().join(arguments)),
        }];
    }
    let is_hook = |event: &String| {
        // pnpm leaves out a hook that the script may run by itself.
        let is_named = workspace.manager == PackageManager::Pnpm && scripts[script].contains(event.as_str());
        workspace.settings.runs_pre_and_post && !is_named && !package.commands.contains(script)
    };
    let [pre, post] = ["pre", "post"].map(|prefix| Some(format!("{prefix}{script}")).filter(is_hook));
    let texts = [pre, Some(script.to_owned()), post].into_iter().flatten().filter_map(|event| {
        let mut text = scripts.get(&event)?.clone();
        // After an empty script, the first argument would be taken for a program.
        if event == script && !arguments.is_empty() && !text.is_empty() {
            text = format!("{text} {}", workspace.settings.dialect().join(arguments));
        }
        Some((event, text))
    });
    let texts: Vec<(String, String)> = texts.collect();
    if package.commands.contains(script)
        || !texts.iter().any(|(event, text)| needs_manager(workspace, package, event, text))
    {
        return texts.into_iter().map(|(event, text)| Step::Script { event, text }).collect();
    }
    if workspace.settings.program.is_none() {
        notes.insert(format!(
            "{} is not on PATH, so scripts that need it may not run as they should",
            workspace.manager.program()
        ));
        return texts.into_iter().map(|(event, text)| Step::Script { event, text }).collect();
    }
    if let Some(unknown) = &workspace.settings.unknown {
        notes.insert(format!("{} starts each script, as rage does not know {unknown}", workspace.manager.program()));
    }
    let separator = (workspace.manager == PackageManager::Npm && !arguments.is_empty()).then_some("--");
    let quiet = match workspace.manager {
        PackageManager::YarnBerry => None,
        _ => Some("--silent"),
    };
    let words = [Some(workspace.manager.program()), Some("run"), quiet, Some(script), separator].into_iter().flatten();
    let words = words.map(str::to_owned).chain(arguments.iter().cloned()).collect();
    vec![Step::Managed { words, text: texts.into_iter().map(|(_, text)| text).collect::<Vec<_>>().join(" && ") }]
}

/// Whether starting a script directly might give something else than the manager does.
fn needs_manager(workspace: &Workspace, package: &Package, event: &str, text: &str) -> bool {
    let settings = &workspace.settings;
    let names = |wanted: &[&str]| {
        text.split(|letter: char| !letter.is_alphanumeric() && letter != '-').any(|word| wanted.contains(&word))
    };
    settings.starts_every_script
        || (settings.node_gyp.is_none() && names(&["node-gyp"]))
        || match workspace.manager {
            PackageManager::Npm | PackageManager::YarnClassic => false,
            PackageManager::Pnpm => {
                settings.synced_scripts.iter().any(|name| name == event)
                    || !package.manifest.pnpm["executionEnv"].is_null()
            }
            PackageManager::YarnBerry => !is_same_in_yarns_shell(workspace, package, text),
            // Bun puts itself in their place.
            PackageManager::Bun => names(&["npm", "npx", "pnpm", "pnpx", "yarn"]),
        }
}

/// Yarn has its own shell, and gives a script only the programs of the package's own dependencies.
fn is_same_in_yarns_shell(workspace: &Workspace, package: &Package, text: &str) -> bool {
    let is_same = |command: &Command| {
        let has_only_words = command.expansion() == Expansion::None && !command.has_other_redirection;
        let Some(program) = command.program().filter(|_| has_only_words) else { return false };
        let folders = Path::new(&package.dir).ancestors().map(|dir| workspace.root.join(dir).join("node_modules/.bin"));
        let link = folders.filter(|_| !program.contains('/')).find_map(|bin| bin.join(program).read_link().ok());
        match (program, link) {
            ("echo", _) => !command.words.get(1).is_some_and(|word| word.text.starts_with('-')),
            (_, Some(target)) => owner(&target).is_some_and(|name| package.manifest.depends_on(&name)),
            _ => program.contains('/') || (program != "run" && find_program(program).is_some()),
        }
    };
    Script::parse(text).chain().is_some_and(|commands| commands.iter().all(is_same))
}

/// The package that a link in `.bin` leads into.
fn owner(target: &Path) -> Option<String> {
    let target = target.to_str()?;
    let mut names = target.rsplit("node_modules/").next()?.split('/').skip_while(|name| *name == "..");
    let first = names.next()?;
    Some(if first.starts_with('@') { format!("{first}/{}", names.next()?) } else { first.to_owned() })
}
