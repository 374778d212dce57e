//! Every tracer says which process made each access.

use serde_json::Value;

use crate::support::{Repo, TRACERS, has_tracer};

/// A line for each program that touched the workspace: its parents, its script, and what it did there.
fn accounts(repo: &Repo, report: &Value) -> Vec<String> {
    let root = format!("{}/", repo.root.display());
    let processes = report["processes"].as_array().unwrap();
    let name = |process: &Value| match process["script"].as_str() {
        Some(script) => script.replace(&root, ""),
        None => {
            process["program"].as_str().unwrap().rsplit('/').next().unwrap().replace("dash", "sh").replace("bash", "sh")
        }
    };
    let account = |process: &Value| {
        let paths =
            |key: &str| process[key].as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect::<Vec<_>>();
        let deeds = ["reads", "listings", "changes"].into_iter().flat_map(|key| {
            let own = paths(key).into_iter().filter_map(|path| path.strip_prefix(&root)?.strip_prefix("data/"));
            own.map(move |path| format!("{key} {path}"))
        });
        let deeds: Vec<String> = deeds.collect();
        let parent = process["parent"].as_u64().map(|at| name(&processes[at as usize])).unwrap_or_default();
        (!deeds.is_empty()).then(|| format!("{parent} > {}: {}", name(process), deeds.join(", ")))
    };
    let mut lines: Vec<String> = processes.iter().filter_map(account).collect();
    lines.sort();
    lines
}

#[test]
fn each_access_has_its_process_with_its_parent_and_its_script() {
    let repo = Repo::new();
    let tool = r#"#!/usr/bin/env node
        const fs = require('fs'), { execFileSync } = require('child_process')
        process.title = 'renamed'
        fs.promises.readFile('data/shared').then(() => fs.readdirSync('data/folder'))
        execFileSync(process.execPath, ['--require', './preload.js', 'child'])
        execFileSync('cp', ['data/shared', 'data/copy'])"#;
    repo.write("node_modules/tool/cli.js", tool).chmod("node_modules/tool/cli.js", 0o755);
    repo.link("node_modules/.bin/tool", "../tool/cli.js").write("preload.js", "").write("data/folder/a", "");
    repo.write("child", "require('fs').readFileSync('data/shared')").write("data/shared", "");
    let script =
        r#"node_modules/.bin/tool --token=s3cret; node -e "require('fs').readFileSync('data/shared')"; : > data/own"#;
    for tracer in TRACERS.into_iter().chain(["interpose"]).filter(|it| *it == "interpose" || has_tracer(it)) {
        repo.remove("data/copy").remove("data/own");
        let ran = repo.rage(&format!("trace --json --sandbox {tracer} -- sh -c {}", shell_words::quote(script)));
        let expected = [
            " > sh: changes own",
            "env > node_modules/tool/cli.js: reads shared, listings folder",
            "node_modules/tool/cli.js > child: reads shared",
            "node_modules/tool/cli.js > cp: reads shared, changes copy",
            "sh > node: reads shared",
        ];
        assert_eq!(accounts(&repo, &ran.succeeds().never_says("s3cret").json()), expected, "{tracer}");
    }
}
