//! Makes a survey of a case's text.

use rage_judge::{Abi, Access, Base, Claim, Marks, Own, PathInfo, Process, Survey, Task, Tests, Upstream};
use rage_model::{
    Change, Digest, Fact, Found, GitStatus, Kind, Manner, Observation, PortablePath, PortablePathBuf, Probe, ProcessId,
    Role, TestPart, Users, Uses, Verb, is_within,
};
use rage_plugin::{Cache, cache_in_any_folder, incremental_compilers, known_caches};

pub fn content(word: &str) -> Fact {
    Fact::Content { digest: Digest::of(word.as_bytes()), executable: false }
}

fn path(word: &str) -> PortablePathBuf {
    PortablePath::new(if word == "." { b"" } else { word.as_bytes() }).to_owned()
}

/// The folder of a task's package has the package's name.
fn dir_of(task: &str) -> PortablePathBuf {
    path(task.split('#').next().unwrap())
}

fn found(word: &str) -> Option<Found> {
    Some(match word {
        "file" => Found::File,
        "dir" => Found::Dir,
        "link" => Found::Link(b"target"[..].into()),
        "absent" => Found::Absent,
        "special" => Found::Special,
        "unknown" => Found::Unknown,
        _ => return None,
    })
}

fn untouched(found: Found) -> Access {
    let (uses, users, change) = (Uses::empty(), Users::default(), Change::None);
    Access { found, uses, users, change, parent_was_absent: false, disturbed: false, entries_changed: false }
}

pub fn survey(case: &str) -> Survey {
    let task = Task { id: "app#build".into(), dir: path("app"), umask: 0o022, tracks_system: true, ..Task::default() };
    let mut survey = Survey { task, processes: vec![Process::default()], has_succeeded: true, ..Survey::default() };
    for line in case.lines().filter(|line| !line.is_empty() && !line.starts_with(['#', '+', '-'])) {
        let words: Vec<&str> = line.split_whitespace().collect();
        match found(words[0]) {
            Some(found) => add_path(&mut survey, found, words[1], &words[2..]),
            None => add_setting(&mut survey, &words),
        }
    }
    if survey.processes.len() == 1 {
        survey.processes.push(Process { program: path("/bin/sh"), ..Process::default() });
    }
    add_what_follows(&mut survey);
    survey
}

fn add_setting(survey: &mut Survey, words: &[&str]) {
    let task = &mut survey.task;
    match words {
        ["run", program, rest @ ..] => {
            let (rest, verb) = match rest {
                [rest @ .., "to", "run"] => (rest, Some(Verb::Run)),
                [rest @ .., "to", "pack"] => (rest, Some(Verb::Pack)),
                rest => (rest, None),
            };
            let (script, parent) = match rest {
                [script @ .., "from", parent] => (script, Some(ProcessId(parent.parse().unwrap()))),
                script => (script, None),
            };
            survey.processes.push(Process {
                parent,
                verb,
                program: path(program),
                script: script.first().map(|it| path(it)),
            });
        }
        ["after", id] | ["after", id, "only-in-order"] => {
            task.upstream.push(Upstream { id: (*id).into(), dir: dir_of(id), feeds: words.len() == 2 })
        }
        ["abi", id] => {
            task.cutoff = Some("typescript".into());
            task.abis.push(Abi { task: (*id).into(), dir: dir_of(id), digest: Digest::of(b"") });
        }
        ["depends-on", dir] => task.dependencies.push(path(dir)),
        ["publishes", entries @ ..] => task.published = Some(entries.iter().map(|entry| (*entry).into()).collect()),
        ["script-has", mark] => task.names |= Marks::from_name(mark).unwrap(),
        ["in", dir] => task.dir = path(dir),
        ["allows-network"] => task.allows_network = true,
        ["portable"] => task.wants_portable = true,
        ["ignores-system"] => task.tracks_system = false,
        ["trusts", lockfile] => task.trusted_lockfile = Some(path(lockfile)),
        ["failed"] => survey.has_succeeded = false,
        ["peer", peer] => survey.peer = Some((*peer).into()),
        ["signal", name] => survey.signal = Some((*name).into()),
        ["gap"] => survey.gap = Some("gap".into()),
        ["on-path", name] => survey.programs.push((*name).into()),
        ["skipped", position, rest @ ..] => {
            let position = position.parse::<usize>().unwrap() - 1;
            if survey.skipped.last().is_none_or(|(last, _)| *last != position) {
                survey.skipped.push((position, Base::default()));
            }
            add_to_base(&mut survey.skipped.last_mut().unwrap().1, rest);
        }
        ["step", position, verb, file] => {
            let uses = Uses::from_name(&verb.to_uppercase()).unwrap();
            survey.steps.entry(path(file)).or_default().add(1 << (position.parse::<u32>().unwrap() - 1), uses);
        }
        ["tests", rest @ ..] => add_to_tests(survey.tests.get_or_insert_default(), rest),
        ["base", rest @ ..] => add_to_base(survey.base.get_or_insert_default(), rest),
        _ => panic!("no such line: {words:?}"),
    }
}

fn add_to_tests(tests: &mut Tests, words: &[&str]) {
    let number = |word: &str| word.parse::<u32>().unwrap() - 1;
    match words {
        ["threads"] => tests.has_threads = true,
        ["file", file] => _ = tests.paths.insert(path(file)),
        ["skipped", verb, file] => {
            tests.skipped.resize_with(1, Default::default);
            let skipped = &mut tests.skipped[0];
            if *verb == "left" {
                skipped.left.insert(path(file));
            } else {
                skipped
                    .own
                    .insert(Observation::new(if *verb == "read" { Probe::Content } else { Probe::Listing }, *file));
                add_to_base(&mut skipped.base, &words[1..]);
            }
        }
        [file, "loads", module] => {
            tests.ran.resize_with(tests.ran.len().max(number(file) as usize + 1), Default::default);
            tests.ran[number(file) as usize].modules.insert(path(module));
        }
        [part, verb, file] => {
            let part = match *part {
                "runner" => TestPart::Runner,
                "search" => TestPart::Search,
                "loader" => TestPart::Loader,
                "other-step" => TestPart::OtherStep,
                file => TestPart::File(number(file)),
            };
            tests.uses.entry(path(file)).or_default().push((part, Uses::from_name(&verb.to_uppercase()).unwrap()));
        }
        _ => panic!("tests have no {words:?}"),
    }
}

fn add_to_base(base: &mut Base, words: &[&str]) {
    match words {
        ["vouched"] => {}
        ["repeated", file] => _ = base.repeated.get_or_insert_default().insert(path(file)),
        ["compiled"] => base.compiler = incremental_compilers().next(),
        ["read", file] => _ = base.reads.insert(Observation::new(Probe::Content, *file), content("old")),
        ["listed", folder] => _ = base.reads.insert(Observation::new(Probe::Listing, *folder), content("old")),
        ["changed", file] => _ = base.changed.insert((*file).into()),
        ["source", file] => base.sources.push(path(file)),
        ["made", file] => _ = base.outputs.insert(path(file), (Manner::Blind, content("old"))),
        _ => panic!("a base has no {words:?}"),
    }
}

fn add_path(survey: &mut Survey, first_found: Found, name: &str, words: &[&str]) {
    let mut info = PathInfo { kind: first_found.kind(), mode: 0o644, git: GitStatus::Tracked, ..PathInfo::default() };
    let (mut access, mut now) = (untouched(first_found), None);
    for word in words {
        let (word, process) = word.split_once('@').map_or((*word, 1), |(word, at)| (word, at.parse().unwrap()));
        let mut uses =
            Uses::from_name(&word.to_uppercase()).filter(|_| word == word.to_lowercase()).unwrap_or_default();
        access.uses |= uses;
        match word.split_once('=').unwrap_or((word, "")) {
            _ if !uses.is_empty() => {}
            ("edited", _) => (access.change, uses) = (Change::Edited, Uses::WRITE),
            ("replaced", _) => (access.change, uses) = (Change::Replaced, Uses::WRITE),
            ("removed", _) => (access.change, uses, now) = (Change::Removed, Uses::WRITE, Some(Kind::Absent)),
            ("now", kind) => now = found(kind).map(|it| it.kind()),
            ("disturbed", _) => access.disturbed = true,
            ("ignored", _) => info.git = GitStatus::Ignored,
            ("untracked", _) => info.git = GitStatus::Untracked,
            ("mode", mode) => info.mode = u16::from_str_radix(mode, 8).unwrap(),
            ("was", text) => info.details_mut().earlier_content = Some(content(text)),
            ("holds", text) => info.details_mut().content = Some(content(text)),
            ("twin", way) => info.details_mut().twin = Some(path(way)),
            ("scratch", entry) => info.details_mut().scratch_entry = Some(path(entry)),
            (maker @ ("own" | "by" | "once-by"), task) => {
                let fact = if info.kind == Kind::Dir { Fact::Dir } else { content("old") };
                let task = if maker == "own" { survey.task.id.clone() } else { task.into() };
                info.details_mut().own = (maker == "own").then(|| Own { role: Role::Own, fact: fact.clone() });
                info.details_mut().claims.push(Claim {
                    task,
                    role: if maker == "once-by" { Role::Survivor } else { Role::Own },
                    fact,
                });
            }
            _ => info.marks |= Marks::from_name(word).unwrap_or_else(|| panic!("no such word: {word}")),
        }
        if !uses.is_empty() && uses != Uses::PASS {
            access.users = survey.user_lists.with(access.users, ProcessId(process), uses);
        }
    }
    let is_changed = access.change != Change::None;
    info.kind = now.unwrap_or(if is_changed && info.kind == Kind::Absent { Kind::File } else { info.kind });
    info.marks.set(Marks::CHANGED | Marks::MODIFIED, is_changed || info.marks.contains(Marks::MODIFIED));
    info.marks |= if words.contains(&"CHANGED") { Marks::CHANGED } else { Marks::empty() };
    let fact = match info.kind {
        Kind::File => Some(content(if is_changed { "new" } else { "old" })),
        Kind::Link => Some(Fact::Link("target".into())),
        _ => None,
    };
    info.details_mut().content = info.details().content.clone().or(fact);
    info.access = (is_changed || !access.uses.is_empty()).then_some(access);
    survey.paths.insert(path(name), info);
}

fn cache_of(path: &[u8]) -> Option<Cache> {
    let outside =
        || known_caches().find(|(folder, _)| folder.starts_with(['~', '/']) && is_within(path, folder.as_bytes()));
    cache_in_any_folder(path).or_else(|| Some(outside()?.1))
}

/// Fills in what a real survey would have found besides: folders with their entries, packages and caches.
fn add_what_follows(survey: &mut Survey) {
    let named: Vec<PortablePathBuf> = survey.paths.keys().filter(|path| path.is_inside()).cloned().collect();
    for folder in named.iter().flat_map(|path| path.parents()) {
        let plain = || PathInfo { kind: Kind::Dir, git: GitStatus::Tracked, ..PathInfo::default() };
        survey.paths.entry(folder.to_owned()).or_insert_with(plain);
    }
    // A folder comes before what is in it.
    for path in Vec::from_iter(survey.paths.keys().cloned()) {
        let folder = path.parent().filter(|_| path.is_inside()).map(|folder| survey.at(folder));
        let is_in_ignored = folder.is_some_and(|it| it.git == GitStatus::Ignored);
        let is_in_new = folder.and_then(|it| it.access.as_ref()).is_some_and(|it| it.found == Found::Absent);
        let is_in_cache = matches!(folder.and_then(|it| it.cache), Some(Cache::Scratch(_) | Cache::State(_)));
        let info = survey.paths.get_mut(&path).unwrap();
        info.git = if is_in_ignored { GitStatus::Ignored } else { info.git };
        info.cache = cache_of(&path);
        let is_unlisted = (info.cache.is_some() && !is_in_cache) || info.marks.contains(Marks::IGNORED);
        info.marks.set(Marks::UNLISTED, is_unlisted);
        info.marks |= if matches!(&**path, b"" | b"app" | b"lib") { Marks::PACKAGE } else { Marks::empty() };
        info.marks.set(Marks::EMPTY, info.kind == Kind::Dir);
        info.access.iter_mut().for_each(|access| access.parent_was_absent = is_in_new);
        let (kind, change) = (info.kind, info.access.as_ref().map(|access| access.change));
        if kind == Kind::Dir {
            info.details_mut().entries = Some(Vec::new());
        }
        let Some(folder) = path.parent().filter(|_| path.is_inside()).and_then(|it| survey.paths.get_mut(it)) else {
            continue;
        };
        if kind != Kind::Absent {
            folder.marks -= Marks::EMPTY;
            folder.details_mut().entries.get_or_insert_default().push((path.name().into(), kind));
        }
        if let Some(change) = change {
            let access = folder.access.get_or_insert(untouched(Found::Dir));
            access.uses |= if access.found == Found::Dir { Uses::PASS } else { Uses::empty() };
            if matches!(change, Change::Replaced | Change::Removed) {
                access.entries_changed = true;
                folder.marks |= Marks::CHANGED | Marks::MODIFIED;
            }
        }
    }
}
