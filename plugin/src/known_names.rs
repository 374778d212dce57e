//! Generates `docs/known-names.md` from the tools' files, and checks that the page is current.

use std::{fs, path::Path};

use crate::{
    TOOLS, Tool,
    variables::{AMBIENT, BASICS, PLACES, WITHHELD},
};

/// The fields of a [`Tool`] that are listed in other ways, or that only say how to recognise the tool.
const PLAIN_FIELDS: &str = "names helpers workers scratch temporary_scratch caches temporary_caches opt_outs workspace_files \
                            install_folders wrappers_variable movable_folders";

/// What each of the other fields exempts, for a tool that sets it.
const EXEMPTIONS: [(&str, &str); 25] = [
    ("is_scratch", "Some files in its caches are scratch"),
    ("incremental", "A run may go on from its last build, and still be shared"),
    ("is_snapshot", "A snapshot that it wrote is yours from then on"),
    ("resolver_names", "Its listings above a package count only for names that an import could lead to"),
    ("only_crawls", "A file whose times it takes only while walking the tree is not read"),
    ("runs_from_cache", "A source whose times it takes counts as read, as it may run a compiled copy"),
    ("globs_to_read", "Its listings leave out empty folders, and ignored ones in which it reads nothing"),
    ("skips_documents", "A new Markdown page does not count where it passed over another"),
    ("only_checks", "What the sources that it checks name does not count, as it never runs them"),
    ("manifest_readers", "A `package.json` counts by its fields"),
    ("runs_scripts", "When it runs a script, a `package.json` counts by its fields and its scripts"),
    ("packs_one_package", "When it packs a package, other packages' manifests do not count"),
    ("looks_for_lockfile", "A lockfile counts only by being there"),
    ("looks_for_worktree", "A worktree's `.git` counts only by being a file"),
    ("keys_cache_by_lockfile", "A lockfile that only keys its cache counts by being there"),
    ("emptying", "A hit empties its output folder, as a run does"),
    ("removes_folders_whole", "A hit removes a folder that it removed, whatever is in it"),
    ("spares_outputs", "It is known never to remove its earlier outputs"),
    ("generated", "A file that it keeps up to date is an output, even of a run that only read the file"),
    ("is_relocatable", "A hit puts its own checkout's path into some outputs"),
    ("bookkeeping", "A bookkeeping file counts by what it means"),
    ("is_named_by_content", "A file that is named by its hash does not count"),
    ("without_own_part", "What it adds to a variable does not count"),
    ("is_wrappers_folder", "The folder that it puts first on `PATH` goes last"),
    ("cutoff", "A dependency counts by its ABI fingerprint"),
];

fn quoted(names: &[&str], end: &str) -> Vec<String> {
    names.iter().map(|name| format!("`{name}{end}`")).collect()
}

fn places(fixed: &[&str], temporary: &[&str]) -> String {
    let temporary = quoted(temporary, "*").into_iter().map(|name| format!("{name} in a temporary folder"));
    Vec::from_iter(quoted(fixed, "").into_iter().chain(temporary)).join(", ")
}

/// A function cannot be compared with the default, so a tool's fields are read from its file.
fn exemptions(source: &str) -> Vec<&'static str> {
    let literal = source
        .split_once("const TOOL")
        .and_then(|(_, rest)| rest.split_once('{')?.1.split("..Tool::UNKNOWN").next())
        .unwrap();
    let starts = literal.lines().filter(|line| !line.starts_with("     ") && !line.trim_start().starts_with("//"));
    let words = starts.flat_map(|line| if literal.contains('\n') { vec![line] } else { line.split(", ").collect() });
    let fields = words.filter_map(|part| part.trim().split([':', ',']).next());
    let fields =
        fields.filter(|field| !field.is_empty() && field.chars().all(|it| it.is_ascii_lowercase() || it == '_'));
    let describe = |field| EXEMPTIONS.iter().find(|it| it.0 == field).unwrap_or_else(|| panic!("describe `{field}`")).1;
    fields.filter(|field| !PLAIN_FIELDS.split_whitespace().any(|plain| plain == *field)).map(describe).collect()
}

fn section(name: &str, source: &str, tool: &Tool) -> String {
    let settings = Vec::from_iter(tool.opt_outs.iter().map(|(name, value)| format!("`{name}={value}`")));
    let lists = [
        ("Scratch", places(tool.scratch, tool.temporary_scratch)),
        ("Caches", places(tool.caches, tool.temporary_caches)),
        ("Set unless you have", settings.join(", ")),
    ];
    let lists = lists.into_iter().filter(|(_, list)| !list.is_empty()).map(|(title, list)| format!("{title}: {list}"));
    let facts = Vec::from_iter(lists.chain(exemptions(source).into_iter().map(String::from)));
    format!("| [{name}](../plugin/src/tools/{name}.rs) | {} |\n", facts.join("<br>"))
}

fn page(root: &Path) -> String {
    let mut page = "# Known names

This page is generated from the code. [What is hashed](hashing.md) says what each kind means.

## Variables

`*` stands for any text. The [variables of CI services](ci.md#what-differs-from-job-to-job) are ambient too.

| Kind | Names |
| --- | --- |
"
    .to_owned();
    for (kind, names) in [
        ("Places, which count only if `env` lists them", PLACES),
        ("Ambient, which count only where your own code names them", AMBIENT),
        ("Basics, which a task with a strict environment gets", BASICS),
        ("Never passed on from rage's own environment", WITHHELD),
    ] {
        page += &format!("| {kind} | {} |\n", quoted(names, "").join(", "));
    }
    page += "
## Tools

A rule holds only for a process in which the tool's code runs. Each tool's file gives the reasons. The variables that rage sets
stop a tool from calling its maker, which would keep the task from being cached.

| Tool | What rage knows |
| --- | --- |
";
    let read = |name: &str| fs::read_to_string(root.join(format!("plugin/src/tools/{name}.rs"))).unwrap();
    let index = read("mod");
    let names = Vec::from_iter(index.lines().filter_map(|line| line.trim().strip_suffix("::TOOL,")));
    assert_eq!(names.len(), TOOLS.len());
    page.extend(names.into_iter().zip(TOOLS).map(|(name, tool)| section(name, &read(name), tool)));
    page
}

#[test]
fn the_page_of_known_names_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let (file, page) = (root.join("docs/known-names.md"), page(root));
    if std::env::var_os("RAGE_TEST_UPDATE").is_some() {
        fs::write(&file, &page).unwrap();
    }
    assert!(fs::read_to_string(file).unwrap() == page, "run `RAGE_TEST_UPDATE=1 cargo test known_names`");
}
