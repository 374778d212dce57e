//! One node of the graph.

use std::collections::BTreeSet;

use bstr::BString;
use rage_cache::Hasher;
use rage_system::Stdin;
use rage_workspace::TaskConfig;

use crate::{Step, name};

/// One script of one package, or one command.
#[derive(Clone, Debug)]
pub struct Task {
    /// `package#script`, or the program of a command.
    pub label: String,
    /// The label, with a hash of any arguments: other arguments make another task, with outputs of its own.
    pub id: String,
    /// The index of its package in the workspace.
    pub package: usize,
    /// The script's name. Empty for a command.
    pub script: String,
    /// Where it runs, relative to the root.
    pub dir: BString,
    /// Its settings.
    pub settings: TaskConfig,
    /// The tasks that it waits for, as indices.
    pub needs: Vec<usize>,
    /// Those of `needs` that only set the order.
    pub runtime_needs: Vec<usize>,
    /// The tasks that run whenever it does, with no order between them.
    pub companions: Vec<usize>,
    /// The packages that lack a script which was asked for, and in whose place this task runs.
    pub stands_in_for: Vec<usize>,
    /// It was asked for, by name or through a task that has no script.
    pub requested: bool,
    /// It was asked for by name.
    pub is_named: bool,
    /// The processes that it starts, in order.
    pub steps: Vec<Step>,
    /// For one of Nx's targets, the configuration that it runs with, such as `production`.
    pub nx_configuration: Option<String>,
    /// What they get as standard input.
    pub stdin: Stdin,
}

impl Task {
    /// A command that is no package's script.
    pub fn alone(label: &str, dir: BString, package: usize, step: Step, settings: TaskConfig, stdin: Stdin) -> Self {
        let id = Hasher::new("command").field(1, &dir).field(2, step.bytes()).finish();
        Self {
            label: label.to_owned(),
            id: format!("{label} {}", id.short()),
            script: String::new(),
            needs: Vec::new(),
            runtime_needs: Vec::new(),
            companions: Vec::new(),
            stands_in_for: Vec::new(),
            requested: true,
            is_named: true,
            steps: vec![step],
            nx_configuration: None,
            package,
            dir,
            settings,
            stdin,
        }
    }

    /// Whether it was asked for in one of these packages, by its own name or in place of a script that is not there.
    pub fn is_requested_for(&self, packages: &BTreeSet<usize>) -> bool {
        (self.is_named && packages.contains(&self.package)) || self.stands_in_for.iter().any(|it| packages.contains(it))
    }

    /// Whether it runs until it is stopped.
    pub fn is_persistent(&self) -> bool {
        self.settings.persistent.unwrap_or_else(|| TaskConfig::PERSISTENT.contains(&self.script.as_str()))
    }

    /// Whether its name says that it acts on the world, as `db:migrate` and `deployProd` do.
    pub fn is_action(&self) -> bool {
        name::words(&self.script).iter().any(|word| TaskConfig::ACTIONS.contains(&word.as_str()))
    }

    /// Whether it gets rage's own terminal.
    pub fn is_interactive(&self) -> bool {
        self.settings.interactive == Some(true)
    }

    /// Why its name or its settings keep it from ever being cached, if they do.
    pub fn reason_never_cached(&self) -> Option<&'static str> {
        [
            (self.is_persistent(), "it is persistent"),
            (self.settings.cache == Some(false), "`cache` is false"),
            (self.settings.cache.is_none() && self.is_action(), "its name says that it acts on the world"),
            (self.is_interactive(), "it is interactive"),
        ]
        .into_iter()
        .find_map(|(applies, reason)| applies.then_some(reason))
    }

    /// Whether it is a command rather than a script.
    pub fn is_command(&self) -> bool {
        self.script.is_empty()
    }

    /// What its steps run, one step to a line.
    pub fn commands_text(&self) -> Vec<u8> {
        bstr::join("\n", self.steps.iter().map(Step::bytes))
    }
}
