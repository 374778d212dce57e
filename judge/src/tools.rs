//! Which of the tools that rage knows ran, and in which of the run's processes.

use alloc::{collections::BTreeSet, vec, vec::Vec};

use bstr::ByteSlice;
use rage_model::{PortablePath, ProcessId, Uses, Verb};
use rage_plugin::{Incremental, TOOLS, Tool, node};

use crate::{Access, Marks, Process, Survey};

/// The tools of one process, as positions in [`TOOLS`].
#[derive(Clone, Default)]
struct Roles {
    /// It was started as one of these, so what it does is the tool's doing. A worker is not, as it runs the user's code.
    leads: BTreeSet<usize>,
    /// It was started as one of these test runners, but the user's code in it may look at files for reasons of its own.
    hosts: BTreeSet<usize>,
    /// The code of these runs in it, perhaps among other code.
    runs: BTreeSet<usize>,
}

pub struct Tools<'a> {
    survey: &'a Survey,
    /// By process.
    roles: Vec<Roles>,
    /// The tools whose code ran in any process.
    pub all: Vec<&'static Tool>,
    /// The incremental compilers among those.
    pub compilers: Vec<Incremental>,
    /// The names of the files that they brought up to date.
    pub generated: Vec<&'static str>,
}

fn tools_named(name: &[u8]) -> impl Iterator<Item = usize> {
    (0..TOOLS.len()).filter(move |tool| TOOLS[*tool].is_named(name))
}

fn is_shell_script(process: &Process) -> bool {
    process.script.is_some() && !node::is_runtime(process.program.name())
}

/// The tools that a process was started as, by its program or its script.
fn started_as(process: &Process) -> BTreeSet<usize> {
    let script = process.script.as_deref();
    let packages = [Some(&*process.program), script].into_iter().flatten().filter_map(|path| node::package_name(path));
    let files = [Some(&*process.program), script.filter(|_| is_shell_script(process))].into_iter().flatten();
    packages.chain(files.map(|path| path.name().as_bytes())).flat_map(tools_named).collect()
}

fn roles_of(process: &Process, parent: Option<(&Process, &Roles)>) -> Roles {
    let own = started_as(process);
    let mut roles = Roles { leads: own.clone(), hosts: BTreeSet::new(), runs: own };
    let Some((parent, parents_roles)) = parent else { return roles };
    if process.script.is_some() && parent.script.is_some() && !is_shell_script(parent) {
        roles.leads = &roles.leads - &started_as(parent);
    }
    // A shell script does all its work through other programs.
    let helps = |tool: &&usize| {
        is_shell_script(parent) || TOOLS[**tool].helpers.iter().any(|name| process.program.name() == *name)
    };
    roles.leads.extend(parents_roles.leads.iter().filter(helps));
    roles.runs.extend(parents_roles.runs.iter().filter(helps));
    roles
}

/// Whether a process that was started as this tool is a test runner with no worker processes.
fn runs_tests_itself(survey: &Survey, process: ProcessId, tool: &Tool) -> bool {
    let children = survey.processes.iter().filter(|child| child.parent == Some(process));
    let mut packages = children.filter_map(|child| node::package_name(child.script.as_ref()?));
    !tool.workers.is_empty() && !packages.any(|name| tool.workers.iter().any(|worker| worker.as_bytes() == name))
}

impl<'a> Tools<'a> {
    pub fn identify(survey: &'a Survey) -> Self {
        let mut loaded = vec![BTreeSet::new(); survey.processes.len()];
        for (path, info) in survey.paths.iter().filter(|(path, _)| node::is_code(path)) {
            let Some((access, package)) = info.access.as_ref().zip(node::package_name(path)) else { continue };
            for ProcessId(user) in survey.user_lists.users(access.users, Uses::READ) {
                loaded[usize::from(user)].insert(package);
            }
        }
        let mut all_roles: Vec<Roles> = Vec::new();
        for (process, packages) in survey.processes.iter().zip(loaded) {
            let parent =
                process.parent.map(|ProcessId(at)| (&survey.processes[usize::from(at)], &all_roles[usize::from(at)]));
            let mut roles = roles_of(process, parent);
            if node::is_runtime(process.program.name()) {
                roles.runs.extend(packages.into_iter().flat_map(tools_named));
            }
            all_roles.push(roles);
        }
        // A test that runs in the runner's own process may list a folder for reasons of its own.
        for info in survey.paths.values().filter(|info| info.is(Marks::EXPLORES | Marks::ASKS_FOR_GLOB)) {
            for reader in info.access.iter().flat_map(|access| survey.user_lists.users(access.users, Uses::READ)) {
                let is_affected = |tool: &Tool| match info.is(Marks::ASKS_FOR_GLOB) {
                    true => !tool.workers.is_empty(),
                    false => runs_tests_itself(survey, reader, tool),
                };
                let Roles { leads, hosts, .. } = &mut all_roles[usize::from(reader.0)];
                hosts.extend(leads.iter().filter(|tool| is_affected(&TOOLS[**tool])));
                *leads = &*leads - hosts;
            }
        }
        let has_run =
            |(at, tool): &(usize, &Tool)| tool.names.is_empty() || all_roles.iter().any(|it| it.runs.contains(at));
        let all: Vec<&Tool> = TOOLS.iter().enumerate().filter(has_run).map(|(_, tool)| tool).collect();
        let has_met = |part: &str| {
            let holds =
                |path: &PortablePath| path.contains_str(part) || path.starts_with_str(part.trim_start_matches('/'));
            survey.paths.iter().any(|(path, info)| info.access.is_some() && holds(path))
        };
        let generated = all.iter().flat_map(|tool| tool.generated).filter(|file| has_met(file.witness));
        Self {
            survey,
            roles: all_roles,
            compilers: all.iter().filter_map(|tool| tool.incremental).collect(),
            generated: generated.map(|file| file.name).collect(),
            all,
        }
    }

    /// Whether the tool's code ran in any process.
    pub fn has(&self, tool: &Tool) -> bool {
        self.all.iter().any(|other| other.names == tool.names)
    }

    /// The tools that a process was started as.
    pub fn leading(&self, ProcessId(process): ProcessId) -> impl Iterator<Item = &'static Tool> {
        self.roles[usize::from(process)].leads.iter().map(|tool| &TOOLS[*tool])
    }

    /// Whether the code of a tool that `is_meant` runs in a process.
    pub fn runs_in(&self, ProcessId(process): ProcessId, is_meant: impl Fn(&Tool) -> bool) -> bool {
        self.roles[usize::from(process)].runs.iter().any(|tool| is_meant(&TOOLS[*tool]))
    }

    /// What a process was asked to do, if it is a package manager or Node in the place of one.
    pub fn verb(&self, process: ProcessId) -> Option<Verb> {
        let verb = self.survey.processes[usize::from(process.0)].verb?;
        let is_asked = match verb {
            Verb::Run => self.leading(process).any(|tool| tool.runs_scripts),
            Verb::Pack => self.leading(process).any(|tool| tool.packs_one_package),
            Verb::NodeRun => true,
        };
        is_asked.then_some(verb)
    }

    /// Whether every process that used a path in one of these ways was started as a tool that `is_meant`. False if none did.
    ///
    /// A runner that hosts tests counts too, where its adapter shows that only its search for test files made those uses.
    pub fn only_led_by(
        &self,
        path: &PortablePath,
        access: &Access,
        uses: Uses,
        is_meant: impl Fn(&Tool) -> bool,
    ) -> bool {
        let is_only_sought = || self.survey.tests.as_ref().is_some_and(|tests| tests.is_only_sought(path, uses));
        let hosts = |ProcessId(user)| self.roles[usize::from(user)].hosts.iter().any(|tool| is_meant(&TOOLS[*tool]));
        let mut users = self.survey.user_lists.users(access.users, uses).peekable();
        users.peek().is_some()
            && users.all(|user| self.leading(user).any(&is_meant) || (hosts(user) && is_only_sought()))
    }

    /// Whether a process that changed a path was started as a tool that `is_meant`.
    pub fn is_written_by(&self, access: &Access, is_meant: impl Fn(&Tool) -> bool) -> bool {
        let mut users = self.survey.user_lists.users(access.users, Uses::WRITE);
        users.any(|user| self.leading(user).any(&is_meant))
    }

    /// Whether a process used a path in one of these ways, and ran the code of no tool that `is_meant`.
    pub fn has_stranger(&self, access: &Access, uses: Uses, is_meant: impl Fn(&Tool) -> bool) -> bool {
        let mut users = self.survey.user_lists.users(access.users, uses);
        users.any(|user| !self.runs_in(user, &is_meant))
    }

    /// Whether a process used a path in one of these ways, and ran the code of a tool that `is_meant`.
    pub fn has_user(&self, access: &Access, uses: Uses, is_meant: impl Fn(&Tool) -> bool) -> bool {
        let mut users = self.survey.user_lists.users(access.users, uses);
        users.any(|user| self.runs_in(user, &is_meant))
    }

    /// Whether one of the tools skips work by this file.
    pub fn is_state(&self, path: &PortablePath) -> bool {
        self.compilers.iter().any(|tool| (tool.is_state)(path)) || self.survey.at(path).is(Marks::PLUGIN_STATE)
    }
}
