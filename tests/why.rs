//! `rage why`.

use crate::support::Repo;

fn chain() -> Repo {
    let repo = Repo::new();
    repo.write("base", "one").task("lib", "cat ../../base > dist/out", &[]).program("../bin/tool", "echo one");
    repo.task("ui", "cat ../../node_modules/lib/dist/out > dist/out", &["lib"]).write("packages/app/src/a", "");
    repo.task("app", "cat ../ui/dist/out > dist/out; echo src/*; test -e ../../flag || tool ${API_TOKEN:+-v}", &["ui"])
        .warm();
    repo
}

#[test]
fn the_chain_leads_back_to_the_edit() {
    let repo = chain();
    insta::assert_snapshot!(repo.write("base", "two").rage("why app#build").succeeds().stdout, @r"
    app#build may miss: it depends on what ui#build leaves.
    lib#build would run because:
      base changed (used by cat)
    ");
    repo.warm();
    insta::assert_snapshot!(repo.rage("why app#build").succeeds().stdout, @r"
    app#build would hit.
    app#build last ran because:
      packages/ui/dist/out changed, an output of ui#build (used by cat)
    ui#build last ran because:
      packages/lib/dist/out changed, an output of lib#build (used by cat)
    lib#build last ran because:
      base changed (used by cat)
    ");
    repo.write("base", "one").build().ran(&[]);
    repo.rage("why app#build").succeeds().says("came from the cache").never_says("because");
}

#[test]
fn listings_variables_and_tools_are_named() {
    let mut repo = chain();
    repo.write("packages/app/src/b", "")
        .rage("why app#build")
        .says("packages/app/src/b appeared in a folder that it lists (listed by");
    repo.program("../bin/tool", "echo two").rage("why app#build").says("program tool changed");
    repo.env("API_TOKEN", "very secret").rage("why app#build").says("variable API_TOKEN appeared").never_says("very");
    repo.rage("why app#biuld").exits(2).says("did you mean `app#build`?");
}

#[test]
fn a_file_has_its_users() {
    let repo = chain();
    for (cwd, path, expected) in [
        (".", "base", "lib#build  reads it\n"),
        ("packages/app", "../../base", "lib#build  reads it\n"),
        (".", "node_modules/lib/dist/out", "lib#build  writes it\nui#build   reads it\n"),
        (".", "flag", "app#build  depends only on whether it exists\n"),
        (".", "packages/app/src/new", "app#build  depends on the names in its folder\n"),
        (".", "unused", ""),
    ] {
        assert_eq!(repo.rage_in(cwd, &format!("why --file {path}")).succeeds().stdout, expected, "{path}");
    }
}
