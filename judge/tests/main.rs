//! Runs each text file in `cases`. `cases/README.md` explains what they hold.

mod reading;

use std::path::Path;

use rage_judge::{Answer, Shares, Verdict, judge};
use rage_model::{Fact, Reach};

fn answer_in_words(answer: &Answer) -> String {
    match answer {
        Answer::Current | Answer::PackageSince(_) => "as now".into(),
        Answer::Entries(entries) => {
            format!("[{}]", Vec::from_iter(entries.iter().map(|it| it.0.to_string())).join(" "))
        }
        Answer::Known(fact @ Fact::Content { .. }) => {
            ["old", "new"].into_iter().find(|word| reading::content(word) == *fact).unwrap_or("other").into()
        }
        Answer::Known(fact) => format!("{fact:?}"),
    }
}

fn shares_in_words(shares: &Shares) -> Vec<String> {
    let mut lines = Vec::new();
    for (read, askers) in &shares.pinned {
        let askers = askers.iter().map(|it| format!("{}{}", it.file + 1, if it.only_loads { ":loads" } else { "" }));
        lines.push(format!("pinned {:?} {} on [{}]", read.probe, read.subject, Vec::from_iter(askers).join(" ")));
    }
    lines.extend(shares.unfit.iter().map(|file| format!("unfit {}", file + 1)));
    lines.extend(shares.tangle.iter().map(|tangle| format!("tangle {tangle}")));
    lines.extend(shares.spoiler.iter().map(|path| format!("spoiler {}", &**path)));
    lines
}

/// A line for each thing that the verdict says.
fn in_words(verdict: &Verdict) -> Vec<String> {
    let mut lines = vec![match &verdict.reach {
        Reach::Anywhere => "reach anywhere".to_owned(),
        Reach::SameSystem => "reach system".to_owned(),
        Reach::ThisCheckout(path) => format!("reach checkout {}", &**path),
        Reach::Nowhere(refusal) => format!("reach nowhere {}", format!("{refusal:?}").replace(['(', '"', ')'], " ")),
    }];
    for (read, answer) in &verdict.probes {
        let subject = if read.subject.is_empty() { ".".into() } else { read.subject.to_string() };
        lines.push(format!("{:?} {subject} = {}", read.probe, answer_in_words(answer)));
    }
    lines.extend(verdict.outputs.iter().map(|(path, it)| format!("output {} {:?} {:?}", &**path, it.role, it.manner)));
    lines.extend(verdict.saw.iter().map(|task| format!("saw {task}")));
    lines.extend(verdict.notes.resumed_with.iter().map(|_| "resumed".to_owned()));
    lines.extend(verdict.notes.unused_state.iter().map(|path| format!("unused-state {}", &**path)));
    lines.extend(verdict.notes.possible_outputs.iter().map(|path| format!("possible-output {}", &**path)));
    for step in &verdict.notes.separate_steps {
        let (position, others) = (step.position + 1, step.others_probes.iter());
        lines.push(format!("separate {position}"));
        lines.extend(others.map(|read| format!("step {position} leaves {}", read.subject)));
        lines.extend(step.changed.iter().map(|path| format!("step {position} makes {}", &**path)));
    }
    let entangled = (0..u32::BITS).filter(|position| verdict.notes.entangled_steps & 1 << position != 0);
    lines.extend(entangled.map(|position| format!("entangled {}", position + 1)));
    lines.extend(verdict.notes.shares.iter().flat_map(shares_in_words));
    let sets =
        [("clears", &verdict.clears), ("passed-over", &verdict.passed_over), ("preexisting", &verdict.preexisting)];
    for (word, paths) in sets {
        lines.extend(paths.iter().map(|path| format!("{word} {}", &**path)));
    }
    lines
}

/// The expectations of a case that its verdict does not meet, followed by that verdict. Empty if it meets all.
fn check(case: &str) -> Vec<String> {
    let said = in_words(&judge(&reading::survey(case)));
    let says = |expected: &str| {
        let words: Vec<&str> = expected.split_whitespace().collect();
        said.iter().any(|line| Vec::from_iter(line.split_whitespace()).starts_with(&words))
    };
    let mut expectations: Vec<&str> = case.lines().filter(|line| line.starts_with(['+', '-'])).collect();
    assert!(!expectations.is_empty(), "this case expects nothing:\n{case}");
    expectations.extend((!case.contains("+ reach")).then_some("+ reach system"));
    let mut report: Vec<String> = expectations
        .into_iter()
        .filter(|it| says(&it[1..]) != it.starts_with('+'))
        .map(|it| format!("unmet: {it}"))
        .collect();
    report.extend(if report.is_empty() { Vec::new() } else { said });
    report
}

#[test]
fn every_case_gets_its_verdict() {
    let entries = |folder: &Path| folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    let cases: Vec<_> =
        entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases")).flat_map(|it| entries(&it)).collect();
    assert!(cases.len() >= 100);
    let mut failures = String::new();
    for file in cases {
        let report = check(&std::fs::read_to_string(&file).unwrap());
        failures.extend((!report.is_empty()).then(|| format!("\n{}\n    {}\n", file.display(), report.join("\n    "))));
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn a_wrong_expectation_fails() {
    for expectation in ["+ Content app/b", "- Content app/a", "+ reach anywhere"] {
        assert_eq!(check(&format!("file app/a read\n{expectation}"))[0], format!("unmet: {expectation}"));
    }
}
