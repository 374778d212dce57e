//! One suite for every tracer: each row does one thing in a fresh folder, and must be seen to do exactly that.
//!
//! A row runs in a copy of this program, started under the tracer.

mod rows;
#[path = "../../../tests/support/skip.rs"]
mod skip;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
mod system;

use std::{
    fs,
    os::unix::{
        ffi::OsStrExt,
        fs::{PermissionsExt, symlink},
        process::CommandExt,
    },
    path::Path,
    process::{Command, Stdio},
    sync::Arc,
};

use bstr::ByteSlice;
use rage_sandbox_user::{Access, Change, Found, Moment, Recorder, Snapshot, Trace, Tracer, TracerKind, Uses};

use rows::Row;

const ROW: &str = "RAGE_CONFORMANCE_ROW";

fn all_rows() -> impl Iterator<Item = &'static Row> {
    rows::ROWS.iter().chain(system::ROWS)
}

#[test]
#[ignore = "started by the other tests"]
fn row() {
    let Ok(name) = std::env::var(ROW) else { return };
    (all_rows().find(|row| row.name == name).unwrap().action)();
}

fn furnish(dir: &Path) {
    fs::create_dir_all(dir.join("dir/sub")).unwrap();
    fs::create_dir(dir.join("empty")).unwrap();
    for file in ["file", "other", "dir/inner"] {
        fs::write(dir.join(file), "text").unwrap();
    }
    symlink("dir/sub", dir.join("dirlink")).unwrap();
    symlink("file", dir.join("link")).unwrap();
    symlink("nowhere", dir.join("dangling")).unwrap();
    // By `cp`, as a descriptor that is open for writing here could leak into another test's child, and block exec.
    let make = if cfg!(target_os = "macos") { "echo 'int main() {}' | cc -xc - -o" } else { "cp /bin/true" };
    let script = format!("{make} program && echo '#!{}/program' > script", dir.display());
    assert!(Command::new("sh").args(["-c", &script]).current_dir(dir).status().unwrap().success());
    fs::set_permissions(dir.join("script"), PermissionsExt::from_mode(0o755)).unwrap();
}

fn verb(access: &Access) -> Option<&'static str> {
    let was_there = !matches!(access.found, Found::Absent | Found::Unknown);
    Some(match access.change {
        Change::Removed if was_there => "delete",
        Change::Removed => "temp",
        Change::Replaced if was_there => "replace",
        Change::Replaced => "create",
        Change::Edited => "edit",
        Change::None if !was_there => "absent",
        Change::None if access.uses.contains(Uses::READ) => "read",
        Change::None if access.uses.contains(Uses::LIST) => "list",
        Change::None if matches!(access.found, Found::Link(_)) => "link",
        Change::None if access.found == Found::Dir => return None,
        Change::None if access.uses.contains(Uses::STAT) => "stat",
        Change::None => "probe",
    })
}

fn summary(trace: &Trace, dir: &Path, outsider: u32) -> String {
    if trace.gap.is_some() {
        return "gap".into();
    }
    let prefix = [dir.as_os_str().as_bytes(), b"/"].concat();
    let seen = trace.accesses.iter().filter_map(|access| {
        let path = access.path.as_bytes().strip_prefix(&prefix[..])?;
        let name = Some(path).filter(|path| !path.starts_with(b"folder/"))?.escape_bytes();
        Some(format!("{} {name}", verb(access)?))
    });
    let disturbed =
        trace.accesses.iter().filter(|access| access.disturbed && access.path.as_bytes().starts_with(&prefix));
    let peers = trace.peers.iter().map(|_| "peer".to_owned());
    seen.chain(peers)
        .chain(trace.signals.iter().map(|signal| signal.replace(&outsider.to_string(), "outside")))
        .chain(disturbed.map(|access| format!("disturbed {}", access.path.as_path().display())))
        .collect::<Vec<_>>()
        .join(", ")
}

fn trace(tracer: &Tracer, row: &Row, dir: &Path, outsider: u32) -> Result<Trace, String> {
    let start = Moment::now();
    let mut snapshot = Snapshot::default();
    snapshot.add_tree(dir, 1000, |_| true);
    let mut session = tracer.session(Recorder::new(start, Arc::new(snapshot)));
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--exact", "row", "--ignored", "--nocapture"])
        .env(ROW, row.name)
        .env(rows::OUTSIDER, outsider.to_string())
        .current_dir(dir)
        .stdout(Stdio::null());
    rage_system::process::set_apart(&mut command);
    start.settle();
    let status = session.spawn(command, false).unwrap().wait().unwrap();
    let trace = session.finish();
    if status.success() { Ok(trace) } else { Err(status.to_string()) }
}

fn conforms(kind: TracerKind) {
    let tracer = match Tracer::start(kind) {
        Ok(tracer) => tracer,
        Err(unavailable) => return skip::skip(&unavailable.to_string()),
    };
    assert!(cfg!(target_os = "macos") || sees_the_loader(&tracer));
    let mut failures = Vec::new();
    // It leads a process group, and ends when its input is closed.
    let mut outsider = Command::new("cat").stdin(Stdio::piped()).process_group(0).spawn().unwrap();
    // A library cannot see past the C library. That is why it is not used on Linux.
    for row in all_rows().filter(|row| kind != TracerKind::Interpose || row.name != "a 32-bit call") {
        if !(row.can_run)() {
            skip::skip(&format!("this machine cannot run the row `{}`", row.name));
            continue;
        }
        println!("{}", row.name);
        let scratch = tempfile::tempdir().unwrap();
        let dir = scratch.path().canonicalize().unwrap();
        furnish(&dir);
        let traced = trace(&tracer, row, &dir, outsider.id());
        let got = traced
            .as_ref()
            .map_or_else(|status| format!("the row failed: {status}"), |trace| summary(trace, &dir, outsider.id()));
        let expected = system::INTERPOSED
            .iter()
            .find(|(name, _)| kind == TracerKind::Interpose && *name == row.name)
            .map_or(row.expected, |(_, own)| own);
        if got != expected {
            let gap = traced.ok().and_then(|trace| trace.gap).unwrap_or_default();
            failures.push(format!("{}\n  expected: {}\n       got: {got} {gap}", row.name, expected));
        }
    }
    outsider.wait().unwrap();
    assert!(
        failures.is_empty(),
        "{} of {} rows differ under {kind}:\n{}",
        failures.len(),
        all_rows().count(),
        failures.join("\n")
    );
}

/// Every program's loader is read by the kernel, not by a system call.
fn sees_the_loader(tracer: &Tracer) -> bool {
    let mut session = tracer.session(Recorder::new(Moment::now(), Arc::default()));
    session.spawn(Command::new("/bin/true"), false).unwrap().wait().unwrap();
    let is_loader = |access: &Access| access.path.as_bytes().contains_str("/ld-") && access.uses.contains(Uses::EXEC);
    session.finish().accesses.iter().any(is_loader)
}

#[cfg(target_os = "linux")]
#[test]
fn ebpf() {
    conforms(TracerKind::Ebpf);
}

#[cfg(target_os = "linux")]
#[test]
fn seccomp() {
    conforms(TracerKind::Seccomp);
}

#[test]
fn interpose() {
    conforms(TracerKind::Interpose);
}
