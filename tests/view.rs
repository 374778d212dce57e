//! The full-screen view and the tasks' terminals, through a real pseudo-terminal.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;

use crate::support::{RAGE, Repo, tools::has_program, wait_for};

const SIZE: (u16, u16) = (24, 100);
const ECHO: &str = r#"const show = () => console.log(`size ${process.stdout.rows}x${process.stdout.columns}`);
console.log(`started ${require("fs").appendFileSync("starts", "x") ?? require("fs").readFileSync("starts")}`); show();
process.stdout.on("resize", show); process.stdin.setRawMode(true).on("data", (key) => key == "!" ? process.exit(3) : console.log(`key ${key}`));"#;

fn two_servers() -> Option<Repo> {
    let repo = has_program("setsid").then(Repo::new)?;
    repo.package("api", json!({ "dev": "node echo.js" }), &[]).write("packages/api/echo.js", ECHO);
    repo.package("web", json!({ "dev": "seq -f 'line %g.' 300; cat" }), &[]);
    Some(repo)
}

#[test]
fn tasks_are_chosen_scrolled_searched_typed_into_and_restarted() {
    let Some(repo) = two_servers() else { return };
    let mut run = repo.on_terminal("run dev");
    assert!(run.shows(SIZE, "size 22x69").contains("web#dev  running"));
    for (keys, shown) in [
        ("j", "line 300."),
        ("g", "line 1."),
        ("G/LINE 150.\r", "lines back]"),
        ("", "line 150."),
        ("n", "not found"),
        ("kiq", "key q"),
        ("\x1ar", "started xx"),
    ] {
        run.type_in(keys);
        run.shows(SIZE, shown);
    }
    run.resize((30, 120));
    run.shows((30, 120), "size 28x89");
    run.type_in("i!");
    run.shows((30, 120), "api#dev  failed");
    run.type_in("\x1ar");
    run.shows((30, 120), "started xxx");
    run.type_in("\x03");
    run.exits(130);
    assert!(run.is_cooked() && !run.shows((30, 120), "2 stopped").contains("r restart"));
}

#[test]
fn a_failure_stays_in_the_scrollback() {
    let Some(repo) = two_servers() else { return };
    let mut run = repo.app("echo the cause; exit 1").on_terminal("run build --ui tui");
    assert!(run.exits(1).contains("\x1b[?1049h"));
    run.shows(SIZE, "app#build: the cause");
    assert!(!repo.on_terminal("run build").exits(1).contains("\x1b[?1049h"));
}

#[test]
fn the_terminal_is_given_back_even_if_rage_is_killed() {
    let Some(repo) = two_servers() else { return };
    let mut shell =
        repo.shell_on_terminal(&format!("echo before; sh -c 'echo $$ > pid; exec {RAGE} run dev'; read -r _"));
    shell.shows(SIZE, "started x");
    assert!(!shell.is_cooked());
    repo.sh("kill -KILL $(cat pid)");
    wait_for("the terminal's settings", || shell.is_cooked());
    shell.shows(SIZE, "before");
    shell.until("\x1b[?1000l");
    shell.type_in("\n");
    shell.exits(0);
}

#[test]
fn a_task_on_a_terminal_has_colours_and_a_log_that_reads_well_anywhere() {
    let Some(repo) = two_servers() else { return };
    repo.app(r"test -t 1 && test ! -t 0 && printf '10%%\r\033[K\033[31mred\033[0m\n' && echo warned >&2");
    assert!(repo.on_terminal("run build").exits(0).contains("\x1b[31mred"));
    let hit = repo.build().ran(&[]).says("app#build: warned");
    assert_eq!(hit.stdout, "app#build: red\n");
}

#[test]
fn keys_reach_a_lone_server_in_a_watch() {
    let Some(repo) = two_servers() else { return };
    let mut watch = repo.on_terminal("watch api#dev");
    watch.until("size 24x");
    watch.type_in("h\n");
    watch.until("key h");
    watch.type_in("\x03");
    watch.exits(130);
}

#[test]
fn a_replayed_log_keeps_only_its_colours_and_links() {
    let Some(repo) = two_servers() else { return };
    let kept = "\x1b[31mred \x1b]8;;file:///a\x1b\\link\x1b]8;;\x1b\\ end";
    repo.write("log", format!("\x1bc\x1b[?1003h\x1b[6n\x1b]0;title\x07{kept}\n")).app("cat ../../log").build();
    let data = repo.rage("exec -- cat log").succeeds().stdout;
    assert_eq!(repo.rage("exec -- cat log").ran(&[]).stdout, data, "a command's data reaches a pipe untouched");
    for arguments in ["run build", "logs build", "exec -- cat log"] {
        let shown = repo.on_terminal(arguments).exits(0);
        assert!(shown.contains(kept) && !shown.contains("miss"), "{shown:?}");
        assert!(!["\x1bc", "?1003h", "[6n", "title"].iter().any(|code| shown.contains(code)), "{shown:?}");
    }
}

#[test]
fn narrowing_the_window_loses_no_text() {
    let Some(repo) = two_servers() else { return };
    let line = format!("begin {} end", "x".repeat(55));
    repo.package("api", json!({ "dev": format!("echo {line}; exec node echo.js") }), &[]);
    let mut run = repo.on_terminal("run dev");
    run.shows(SIZE, "size 22x69");
    run.resize((24, 60));
    assert!(run.shows((24, 60), "size 22x35").contains("xxx end"));
    run.resize((24, 120));
    assert!(run.shows((24, 120), "size 22x89").contains(&line));
    run.type_in("q");
    run.exits(130);
}

#[test]
fn the_wheel_scrolls_and_text_is_copied() {
    let Some(repo) = two_servers() else { return };
    let mut run = repo.on_terminal("run dev");
    run.until("\x1b[?1006h");
    run.type_in("j");
    run.shows(SIZE, "line 300.");
    let (up, down) = ("\x1b[<64;50;9M", "\x1b[<65;50;9M");
    run.type_in(&[up, up, up, down].concat());
    run.shows(SIZE, "[6 lines back]");
    let mut copied_by = |keys: &str| {
        run.type_in(keys);
        run.until("\x1b]52;c;");
        String::from_utf8(BASE64_STANDARD.decode(run.until("\x07").trim_end_matches('\x07')).unwrap()).unwrap()
    };
    assert_eq!(copied_by("g\x1b[<0;37;2M\x1b[<32;35;3M\x1b[<0;35;3m"), "1.\nline");
    let all = copied_by("c");
    assert!(all.starts_with("line 1.\nline 2.\n") && all.ends_with("line 300."), "{all}");
    run.type_in("q");
    assert!(run.exits(130).contains("\x1b[?1000l"));
}
