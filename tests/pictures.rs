//! `rage graph`, `--profile` and `rage report`, read by Graphviz and Chromium.

use serde_json::{Value, json};

use crate::support::{
    Repo,
    tools::{MODULES, has_network_namespace, has_program, project},
};

const NAME: &str = r#"<img src=x onerror=alert(1)>"]\N&amp;</title></svg>"#;
const LOG: &str = "</pre><script>document.title='run'</script><b>&lt;";

fn hostile() -> Repo {
    let repo = Repo::new();
    let manifest =
        json!({ "name": NAME, "scripts": { "build": "cat ../../*.txt; sleep 0.2" }, "dependencies": { "lib": "*" } });
    repo.write("packages/odd/package.json", manifest.to_string()).task("lib", "sleep 0.1", &[]).task(
        "quick",
        "true",
        &[],
    );
    repo.write("<i>.txt", "");
    repo
}

#[test]
fn names_stay_labels_in_a_graph() {
    let repo = hostile();
    let packages = repo.rage("graph --format json").succeeds().json();
    assert_eq!(packages["packages"][1], json!({ "name": NAME, "dir": "packages/odd", "dependsOn": ["lib"] }));
    insta::assert_snapshot!(repo.rage("graph build --format mermaid -F ./packages/odd").succeeds().stdout, @r##"
    flowchart LR
      n0["lib#35;build"]
      n1["#60;img#32;src#61;x#32;onerror#61;alert#40;1#41;#62;#34;#93;#92;N#38;amp#59;#60;/title#62;#60;/svg#62;#35;build"]
      n1 --> n0
    "##);
    if has_program("dot") {
        let drawn: Value = serde_json::from_str(
            &repo.write("graph.dot", repo.rage("graph").succeeds().stdout).sh("dot -Tjson graph.dot"),
        )
        .unwrap();
        let texts = drawn["objects"]
            .as_array()
            .unwrap()
            .iter()
            .map(|node| node["_ldraw_"].as_array().unwrap().last().unwrap()["text"].clone());
        assert_eq!(texts.collect::<Vec<_>>(), ["lib", NAME, "quick"]);
        assert_eq!((&drawn["edges"][0]["tail"], &drawn["edges"][0]["head"]), (&json!(1), &json!(0)));
    }
}

#[test]
fn a_profile_is_a_chrome_trace_and_replaces_only_its_like() {
    let repo = hostile();
    for _ in 0..2 {
        repo.rage("run build -j2 --force --profile ../trace.json").succeeds();
    }
    let trace: Value = serde_json::from_str(&repo.read("../trace.json").unwrap()).unwrap();
    let event = |name: &str| {
        trace["traceEvents"].as_array().unwrap().iter().find(|event| event["name"] == name).unwrap().clone()
    };
    let (first, second) = (event("lib#build"), event(&format!("{NAME}#build")));
    let number = |event: &Value, key| event[key].as_u64().unwrap();
    assert!(first["ph"] == "X" && number(&first, "dur") >= 100_000);
    assert!(number(&first, "ts") + number(&first, "dur") <= number(&second, "ts"));
    let manifest = repo.read("package.json").unwrap();
    repo.rage("run build --force --profile package.json").exits(2).says("rage did not write it").ran(&[]);
    repo.rage("report package.json").exits(2).says("rage did not write it");
    repo.holds("package.json", &manifest);
}

#[test]
fn the_report_shows_markup_as_text() {
    let mut repo = hostile();
    repo.rage("report").exits(2).says("nothing has run here yet");
    repo.env("DEPLOY_TOKEN", "very secret").build();
    repo.write("<i>.txt", format!("\x1b[31m{LOG}")).task("broken", "echo oh no; exit 3", &[]).task(
        "leaky",
        "echo $DEPLOY_TOKEN; exit 1",
        &[],
    );
    repo.rage("run build --continue").exits(1);
    repo.rage("report").succeeds();
    assert_eq!(repo.sh("grep -rl 'very secret' rage-report.html ../cache || true"), "");
    if !has_program("chromium") || !has_network_namespace() {
        return;
    }
    let script = project().join("tests/tools/read-report.cjs");
    let page = repo
        .env("NODE_PATH", &*MODULES)
        .sh(&format!("unshare -n node {} $(command -v chromium) rage-report.html", script.display()));
    let page: Value = serde_json::from_str(&page).unwrap();
    let label = format!("{NAME}#build");
    assert_eq!((&page["injected"], &page["requests"], &page["overflows"]), (&json!(0), &json!(1), &json!(false)));
    assert_eq!((&page["bars"], &page["boxes"]), (&json!(5), &json!(5)));
    assert_eq!(page["critical"], json!(["lib#build", label]));
    assert_eq!(page["tasks"][&label], json!({ "causes": ["Miss: <i>.txt changed"], "log": LOG }));
    assert_eq!(page["tasks"]["broken#build"]["log"], "oh no\n");
}

#[test]
fn completions_and_the_manual_know_every_command() {
    let repo = Repo::empty();
    for what in ["bash", "zsh", "fish", "man"] {
        repo.rage(&format!("generate {what}")).succeeds().says("audit").says("affected").says("keygen");
    }
    repo.write("rage.bash", repo.rage("generate bash").stdout);
    let completed = repo.sh(
        "bash -c '. ./rage.bash; COMP_WORDS=(rage run --aff); COMP_CWORD=2; _rage rage --aff run; echo $COMPREPLY'",
    );
    assert_eq!(completed, "--affected");
}
