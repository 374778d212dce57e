//! `rage doctor`.

use std::{
    collections::BTreeMap,
    env::consts::{ARCH, OS},
    process::Command,
};

use anyhow::Result;
use rage_cache::{Store, Stream};
use rage_remote::{Finding, Remote};
use rage_runner::Sandbox;
use rage_sandbox_user::{Tracer, TracerKind};

use crate::{
    args::DoctorArgs,
    exit, remote,
    terminal::style::{ERROR, GOOD, LABEL, plain, write},
};

pub fn doctor(args: &DoctorArgs) -> Result<u8> {
    if args.report {
        anstream::print!("{}", report());
        return Ok(exit::SUCCESS);
    }
    let wanted = args.sandbox.get();
    let mut chosen = None;
    let mut advice = None;
    for kind in TracerKind::ALL {
        match Tracer::start(*kind).and_then(|tracer| tracer.self_test()) {
            Ok(()) => {
                show(&format!("{kind:10}{GOOD}works{GOOD:#}: it saw a test command read, write and list"));
                let eligible =
                    wanted == Sandbox::Only(*kind) || (wanted == Sandbox::Auto && TracerKind::PREFERRED.contains(kind));
                chosen = chosen.or(eligible.then_some(kind));
            }
            Err(failure) => {
                show(&format!("{kind:10}{ERROR}does not work{ERROR:#}: {}", plain(&failure.reason)));
                advice = advice.or(failure.reason.contains("CAP_BPF").then(setcap_command).transpose()?);
            }
        }
    }
    let store = Store::new(&args.cache_dir.get()?);
    match store.prepare() {
        Ok(()) => show(&format!("{:10}{GOOD}writable{GOOD:#}: {}", "cache", store.dir.display())),
        Err(error) => show(&format!("{:10}{ERROR}not writable{ERROR:#}: {error}", "cache")),
    }
    let is_remote_fine = check_remote(args, &store)?;
    match chosen {
        Some(kind) => show(&format!("\nrage will use {LABEL}{kind}{LABEL:#}.")),
        None => show("\nrage has no tracer to use, so it will cache nothing."),
    }
    if let Some(command) = advice {
        show(&format!("To use eBPF, which is faster, as an ordinary user:\n\n    {command}"));
    }
    Ok(if chosen.is_some() && is_remote_fine { exit::SUCCESS } else { exit::FAILURE })
}

/// It names no variable, remote, host or user.
fn report() -> String {
    const MAC: [(&str, &[&str]); 3] = [
        ("macOS", &["/usr/bin/sw_vers", "-productVersion"]),
        ("SIP", &["/usr/bin/csrutil", "status"]),
        ("Rosetta", &["/usr/sbin/sysctl", "-n", "sysctl.proc_translated"]),
    ];
    let answer = |words: &[&str]| {
        let output = Command::new(words[0]).args(&words[1..]).output().ok().filter(|it| it.status.success())?;
        Some(String::from_utf8_lossy(&output.stdout).lines().next()?.to_owned())
    };
    let mut rows = vec![("rage".to_owned(), format!("{} for {OS} on {ARCH}", env!("CARGO_PKG_VERSION")))];
    let questions: [(&str, &[&str]); 2] = [("kernel", &["uname", "-srm"]), ("Node", &["node", "--version"])];
    for (label, words) in questions.into_iter().chain(MAC.into_iter().filter(|_| OS == "macos")) {
        rows.push((label.into(), answer(words).unwrap_or_else(|| "not known".into())));
    }
    for kind in TracerKind::ALL {
        let tried = Tracer::start(*kind).and_then(|tracer| tracer.self_test());
        rows.push((kind.to_string(), tried.map_or_else(|failure| failure.reason, |()| "works".into())));
    }
    let mut programs = BTreeMap::<String, Vec<&str>>::new();
    for (name, verdict) in rage_sandbox_user::survey_programs().unwrap_or_default() {
        programs.entry(verdict).or_default().push(name);
    }
    rows.extend(
        programs.into_iter().map(|(verdict, names)| ("library".into(), format!("{}: {verdict}", names.join(" ")))),
    );
    let mut text: String = rows.iter().map(|(label, value)| format!("{label:10}{}\n", plain(value))).collect();
    for (folder, name) in [(Some(std::env::temp_dir()), "$TMPDIR"), (std::env::home_dir(), "~")] {
        if let Some(folder) =
            folder.and_then(|folder| rage_system::fs::canonicalize(folder).ok()).filter(|it| it.parent().is_some())
        {
            text = text.replace(&*folder.to_string_lossy(), name);
        }
    }
    text
}

/// Tries the remote cache that a run here would use. True if there is none.
fn check_remote(args: &DoctorArgs, store: &Store) -> Result<bool> {
    // A workspace that does not load is no reason to say nothing about the machine.
    let workspace = rage_workspace::discover_or_folder(&rage_system::fs::canonicalize(std::env::current_dir()?)?);
    let settings = workspace.map_or(Ok(None), |workspace| remote::settings(&workspace, &args.remote))?;
    let Some(settings) = settings else { return Ok(true) };
    let findings = Remote::new(&settings, store.clone()).map_err(rage_runner::Error::Remote)?.check();
    for Finding { step, result } in &findings {
        match result {
            Ok(text) => show(&format!("{:10}{GOOD}{step}{GOOD:#}: {}", "remote", plain(text))),
            Err(text) => show(&format!("{:10}{ERROR}{step} fails{ERROR:#}: {}", "remote", plain(text))),
        }
    }
    Ok(findings.iter().all(|finding| finding.result.is_ok()))
}

fn setcap_command() -> Result<String> {
    Ok(format!(
        "sudo setcap cap_bpf,cap_perfmon=ep {}",
        shell_words::quote(&std::env::current_exe()?.to_string_lossy())
    ))
}

fn show(line: &str) {
    write(Stream::Stdout, format!("{line}\n").as_bytes());
}
