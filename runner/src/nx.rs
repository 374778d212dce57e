//! Asks the workspace's own Nx which projects and targets there are.

use std::{path::Path, time::Duration};

use rage_cache::{Context, Digest, Hasher, Stored};
use rage_graph::{NX_ALONE, settings_to_start_nx};
use rage_model::OrLog;
use rage_plugin::nx::SAVED_GRAPH;
use rage_system::shell::Dialect;
use rage_workspace::{NxState, Workspace, nx_program, take_nx_answer};
use serde::{Deserialize, Serialize};

use crate::{
    Error, Options, Outcome, Reporter, Run,
    question::{Question, Reply},
};

/// Nx gives each plugin ten minutes.
const TIMEOUT: Duration = Duration::from_secs(30 * 60);
const SIZE_LIMIT: usize = 1 << 30;
/// How many lines of Nx's complaint are passed on.
const SHOWN_LINES: usize = 12;

/// Gives a workspace that goes by Nx its projects and targets. Any other stays as it is.
pub fn consult_nx(workspace: &mut Workspace, options: &Options, reporter: &dyn Reporter) -> Result<(), Error> {
    let Some(program) = nx_program(workspace).filter(|_| matches!(workspace.nx, NxState::Unasked)) else {
        return Ok(());
    };
    let dialect = workspace.settings.dialect();
    let folder = (dialect == Dialect::Cmd).then(tempfile::tempdir).transpose()?;
    let mut question = Question {
        label: "nx",
        command: match &folder {
            Some(folder) => question_for_cmd(program, &folder.path().join("graph.json")),
            None => question_for_sh(program),
        },
        settings: settings_to_start_nx(),
        timeout: TIMEOUT,
        size_limit: SIZE_LIMIT,
        force: false,
    };
    let reply = loop {
        match question.put(workspace, options, |reply, run| SavedGraphs::is_current(&reply, run).then_some(reply))? {
            Some(reply) => break reply,
            None => question.force = true,
        }
    };
    match reply.outcome {
        Outcome::Hit { .. } => {}
        Outcome::NotCached(_) if !rage_system::HAS_TRACER => {}
        Outcome::Stored => reporter.note("asked Nx for its projects"),
        Outcome::NotCached(refusal) => {
            reporter.note(&format!("asked Nx for its projects, and did not cache that: {refusal}"))
        }
        Outcome::Failed(code) => return Err(rage_workspace::Error::Nx(complaint(code, &reply.stderr)).into()),
        _ => return Err(rage_workspace::Error::Nx(format!("it gave no answer in {} s", TIMEOUT.as_secs())).into()),
    }
    Ok(take_nx_answer(workspace, String::from_utf8_lossy(&reply.stdout).into_owned())?)
}

/// The graph goes through a file, because Nx's plugins may print anything. Where a plugin fails, `nx graph` prints the
/// error and succeeds with what is left of the graph. `nx show` then fails, as a run under Nx would.
fn question_for_sh(program: &str) -> String {
    let nx = format!("{} {program}", NX_ALONE.map(|(name, value)| format!("{name}={value}")).join(" "));
    let write_graph = format!(r#"{nx} graph --file="$folder/graph.json""#);
    let make_sure = format!("{nx} show projects --json >&2 && {write_graph} >&2");
    let ask = format!("case $({write_graph} 2>&1 || echo error) in *[Ee]rror* | *partial*) {make_sure} ;; esac");
    format!(r#"folder=$(mktemp -d) && trap 'rm -r "$folder"' EXIT && {ask} && cat "$folder/graph.json""#)
}

/// The same for `cmd.exe`, which cannot make a temporary folder or search a text.
fn question_for_cmd(program: &str, file: &Path) -> String {
    let variables = NX_ALONE.map(|(name, value)| format!(r#"set "{name}={value}" && "#)).concat();
    let file = Dialect::Cmd.quote(&file.to_string_lossy());
    format!("{variables}{program} show projects --json >&2 && {program} graph --file={file} >&2 && type {file}")
}

fn complaint(code: i32, stderr: &[u8]) -> String {
    let text = String::from_utf8_lossy(stderr);
    let is_telling = |line: &&str| !line.is_empty() && !line.starts_with("at ");
    let lines: Vec<&str> = text.lines().map(str::trim).filter(is_telling).take(SHOWN_LINES).collect();
    format!("it failed with exit code {code}: {:.2000}", lines.join(" | "))
}

/// For each recent answer, what the graph meant that Nx saved for other tools at the time. The newest is first.
///
/// Nx's ESLint rules read that saved graph, and pass if it is missing. So an answer from the cache is taken only while
/// the saved graph is as Nx would leave it.
#[derive(Default, Serialize, Deserialize)]
struct SavedGraphs(Vec<(Digest, Digest)>);

impl Stored for SavedGraphs {
    const KIND: u8 = b'G';
}

impl SavedGraphs {
    const NOTE: &str = "graphs that Nx saved";
    const LIMIT: usize = 64;

    /// False if the reply came from the cache and the saved graph does not go with it.
    fn is_current(reply: &Reply, run: &Run) -> bool {
        let (tree, checkout) = (run.task(0), &run.worktree.checkout);
        let Some(result) = tree.record().last else { return true };
        let mut meaning = Hasher::new("saved graph");
        for path in SAVED_GRAPH {
            tree.meaning(path.into()).hash_into(&mut meaning);
        }
        let pair = (result.strong, meaning.finish());
        let Self(known) = checkout.note(Self::NOTE).unwrap_or_default();
        match reply.outcome {
            Outcome::Hit { .. } => known.contains(&pair),
            Outcome::Stored => {
                // If this fails, the next run asks Nx again.
                checkout
                    .save_note(Self::NOTE, &Self([pair].into_iter().chain(known).take(Self::LIMIT).collect()))
                    .or_log("save a note");
                true
            }
            _ => true,
        }
    }
}
