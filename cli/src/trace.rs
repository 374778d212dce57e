//! `rage trace`.

use std::{
    collections::BTreeSet,
    io::{self, BufWriter, Write},
    process::Command,
};

use anyhow::Result;
use bstr::ByteSlice;
use rage_sandbox_user::{Access, Change, Found, ProcessId, Trace, TracedProcess, Uses};
use serde_json::{Value, json};

use crate::{
    args::TraceArgs,
    terminal::{output::Answer, style::plain},
};

type Belongs = fn(&Access) -> bool;

/// The key in JSON, the word in text, and which accesses belong.
const GROUPS: [(&str, &str, Belongs); 6] = [
    ("reads", "read", |access| access.found != Found::Absent && access.uses.intersects(Uses::READ | Uses::MOVE)),
    ("writes", "write", |access| matches!(access.change, Change::Edited | Change::Replaced)),
    ("deletes", "delete", |access| access.change == Change::Removed),
    ("listings", "list", |access| access.found != Found::Absent && access.uses.contains(Uses::LIST)),
    ("probes", "probe", |access| {
        let looked_at = access.uses.intersects(Uses::PROBE | Uses::STAT) || matches!(access.found, Found::Link(_));
        access.found != Found::Absent && looked_at && !access.uses.intersects(Uses::READ | Uses::LIST)
    }),
    ("absent", "absent", |access| access.found == Found::Absent && access.change == Change::None),
];

pub fn trace(args: &TraceArgs) -> Result<u8> {
    let mut command = Command::new(&args.command[0]);
    command.args(&args.command[1..]);
    if args.json {
        command.stdout(io::stderr());
    }
    let (trace, status) = rage_runner::trace(args.sandbox.get(), command)?;
    let code = rage_system::process::exit_code(status);
    let mut out = BufWriter::new(Answer);
    if args.json { print_json(&trace, code, &mut out) } else { print_text(&trace, &mut out) }?;
    out.flush()?;
    Ok(code as u8)
}

/// A path as text. Bytes that are not UTF-8 are written `\xNN`.
fn text(path: &[u8]) -> String {
    path.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_bytes())).collect()
}

fn paths(trace: &Trace, belongs: Belongs) -> impl Iterator<Item = String> {
    trace.accesses.iter().filter(move |access| belongs(access)).map(|access| text(access.path.as_bytes()))
}

fn print_json(trace: &Trace, code: i32, out: &mut impl Write) -> io::Result<()> {
    let mut report = json!({ "version": 1, "exitCode": code, "connections": trace.peers, "incomplete": trace.gap });
    for (key, _, belongs) in GROUPS {
        report[key] = paths(trace, belongs).collect();
    }
    report["signals"] = trace.signals.clone().into();
    report["processes"] = processes(trace);
    writeln!(out, "{report:#}")
}

/// Each program that ran, with its parent's position in the list, and the paths that it read, listed and changed.
fn processes(trace: &Trace) -> Value {
    let described = trace.processes.iter().map(|TracedProcess { parent, program, script, .. }| {
        let (parent, script) = (parent.map(|id| id.0), script.as_ref().map(|path| text(path.as_bytes())));
        json!({ "parent": parent, "program": text(program.as_bytes()), "script": script, "reads": [], "listings": [], "changes": [] })
    });
    let mut described: Vec<Value> = described.collect();
    for access in &trace.accesses {
        for (key, uses) in [("reads", Uses::READ), ("listings", Uses::LIST), ("changes", Uses::WRITE)] {
            for ProcessId(user) in trace.user_lists.users(access.users, uses).collect::<BTreeSet<_>>() {
                described[usize::from(user)][key]
                    .as_array_mut()
                    .into_iter()
                    .for_each(|it| it.push(text(access.path.as_bytes()).into()));
            }
        }
    }
    described.into()
}

fn print_text(trace: &Trace, out: &mut impl Write) -> io::Result<()> {
    for (_, word, belongs) in GROUPS {
        paths(trace, belongs).try_for_each(|path| writeln!(out, "{word:7} {}", plain(&path)))?;
    }
    trace.peers.iter().try_for_each(|peer| writeln!(out, "connect {}", plain(peer)))?;
    trace.signals.iter().try_for_each(|signal| writeln!(out, "signal  {signal}"))?;
    if let Some(gap) = &trace.gap {
        writeln!(out, "incomplete: {}", plain(gap))?;
    }
    Ok(())
}
