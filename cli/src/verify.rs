//! `rage run --verify`.

use std::fmt::Write;

use anyhow::Result;
use rage_graph::Graph;
use rage_queries::Verdict;
use rage_runner::{Control, Options};
use rage_workspace::Workspace;

use crate::{
    exit,
    terminal::{
        Terminal,
        style::{GOOD, LABEL, WARNING, counted, plain, print},
    },
};

pub fn verify(
    workspace: &Workspace,
    graph: &Graph,
    options: &Options,
    terminal: &Terminal,
    control: &Control,
) -> Result<u8> {
    let verdicts = rage_queries::verify(&rage_runner::prepare(workspace, graph, options, terminal, control)?);
    let verdicts = match (verdicts, control.interruption()) {
        (Err(_), Some(signal)) => return Ok(exit::for_signal(signal)),
        (verdicts, _) => verdicts?,
    };
    let mut text = String::new();
    let (mut same, mut wrong) = (0, 0);
    for (task, verdict) in graph.tasks.iter().zip(&verdicts) {
        let (style, lines) = match verdict {
            Verdict::Same => (GOOD, vec!["same".to_owned()]),
            Verdict::Differs(outputs) => (WARNING, outputs.iter().map(|(path, how)| format!("{path} {how}")).collect()),
            Verdict::Fails(code) => (WARNING, vec![format!("is cached as a success, but fails with exit code {code}")]),
            Verdict::NotChecked(reason) => (anstyle::Style::new(), vec![format!("not checked: {reason}")]),
        };
        same += usize::from(*verdict == Verdict::Same);
        wrong += usize::from(matches!(verdict, Verdict::Differs(_) | Verdict::Fails(_)));
        for line in lines {
            writeln!(text, "{LABEL}{}{LABEL:#}  {style}{}{style:#}", plain(&task.label), plain(&line))?;
        }
    }
    let (total, unchecked) = (counted(verdicts.len(), "task"), verdicts.len() - same - wrong);
    print(&format!("{text}\n{LABEL}{total}{LABEL:#}: {same} same, {wrong} different, {unchecked} not checked\n"))?;
    Ok(control.interruption().map_or(if wrong == 0 { exit::SUCCESS } else { exit::FAILURE }, exit::for_signal))
}
