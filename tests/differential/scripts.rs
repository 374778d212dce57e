//! Random build scripts. Each writes only in its own package.

use fastrand::Rng;

pub const PACKAGES: [&str; 3] = ["a", "b", "c"];
/// What tasks look at and histories change, relative to the root.
pub const SHARED: [&str; 8] = ["x", "d/y", "d/z", "e/y", "now/y", "node_modules/dep/main", "../home/.rc", "../marker"];
/// What scripts make in a package and git ignores.
pub const IGNORED: [&str; 5] = ["dist", "node_modules", "build.state", ".venv", TOOLS_CACHE];
/// The cache of a tool that rage knows. It is no output, so a hit leaves it as it is.
pub const TOOLS_CACHE: &str = ".stylelintcache";
/// A stand-in for that tool. It keeps what it made of `src/0` and `x` by the first alone, and so goes stale.
pub const CACHING_TOOL: &str = r#"key=$(cat src/0 | cksum)
grep "^$key " .stylelintcache || echo "$key $(cat src/0 ../../x | cksum)" | tee -a .stylelintcache"#;
/// What they make and git does not ignore.
pub const GENERATED: [&str; 2] = ["generated", "baseline"];

pub fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// An operation that gives the same whatever earlier runs have left.
fn stateless(random: &mut Rng, package: usize, position: usize) -> String {
    let own = format!("src/{}", random.u8(..3));
    let path = if random.bool() { own } else { format!("../../{}", pick(random, &SHARED)) };
    let upstream = format!("../../node_modules/{}/dist", PACKAGES[random.usize(..package.max(1))]);
    match random.u8(..18) {
        0 | 1 => format!("if [ -f {path} ]; then read v < {path}; echo $v; fi"),
        2 => format!("test -{} {path} && echo yes", pick(random, &["e", "x", "s", "d", "L"])),
        3 => format!("echo {}/*", pick(random, &["src", "../../d", "../../now"])),
        4 => format!("rm -f dist/link{position}; ln -s {path} dist/link{position}; readlink ../../now"),
        5 => format!("cat {path} > tmp$$; mv tmp$$ dist/moved{position}"),
        6 => format!("echo > dist/gone; [ -e {path} ] && rm dist/gone"),
        7 => format!("[ -e {path} ] && echo {position} > dist/maybe{position}"),
        8 => "mkdir -p dist/copy; for f in src/*; do cat $f > dist/copy/${f#*/}; done".into(),
        9 => "[ -f loose ] && sed -i s/v/V/ loose; cat loose".into(),
        10 => "[ -e junk ] && echo cleaned; rm -f junk".into(),
        // A program that starts a command is in the weak fingerprint too, and `env` keeps this one out of that.
        11 => "env tool; echo ${FLAVOUR-unset} ${GITHUB_SHA-unset}".into(),
        12 => format!("[ -e {path} ] && mkdir -p dist/deep/er && echo $PWD > dist/deep/er/place"),
        13 => format!("cat {path} > generated"),
        14 => {
            "d=${PWD%/*/*/*}; until [ -z \"$d\" ] || [ -e $d/marker ]; do d=${d%/*}; done; [ -n \"$d\" ] && echo marked"
                .into()
        }
        15 => "[ -n \"$SHARD\" ] && echo ${#SHARD}".into(),
        _ if package == 0 => "true".into(),
        16 => format!("cat {upstream}/out"),
        _ => format!("ls {upstream}"),
    }
}

/// An operation that skips work by what earlier runs have left, or that fails, or is not cached.
fn stateful(random: &mut Rng, position: usize) -> String {
    match random.u8(..14) {
        0..3 => {
            let folder = pick(random, &[".", "dist", "node_modules/.cache/tool"]);
            let state = format!("{folder}/build.state");
            format!(
                "s=$(cat src/*); read old < {state} && [ \"$old\" = \"$(echo $s).\" ] || {{ echo $s > dist/emitted; mkdir -p {folder}; echo $s. > {state}; }}"
            )
        }
        3 => "[ dist/made -nt src/0 ] || cat src/0 > dist/made".into(),
        4 => "[ -d .venv ] || { mkdir .venv; cat src/0 > .venv/tool; }; cat .venv/tool".into(),
        5 => "[ -e baseline ] || cat src/0 > baseline; cat baseline".into(),
        6 => format!("echo {position} >> dist/log"),
        7 => "set -- dist/backup*; echo rows > dist/backup$#; [ -e ../../d/z ] && echo > ~/outside".into(),
        8 => "[ -s ../../x ] && exit 1".into(),
        9 | 10 => "stylelint".into(),
        // The same fault in the cache of a tool that rage has never heard of.
        11 => "mkdir -p .venv; f=.venv/$(cat src/0 | cksum | tr -d ' '); [ -f $f ] || cat src/0 ../../x > $f; cat $f"
            .into(),
        12 => "cmp -s src/0 dist/same || cat src/0 > dist/same".into(),
        _ => "for f in dist/*.part; do [ -e $f ] && cat $f; done".into(),
    }
}

/// One script for each package.
pub fn of_workspace(random: &mut Rng) -> Vec<String> {
    let is_stateful = random.u8(..4) > 0;
    (0..PACKAGES.len()).map(|package| script(random, package, is_stateful)).collect()
}

fn script(random: &mut Rng, package: usize, may_be_stateful: bool) -> String {
    let mut operations: Vec<String> =
        (0..random.usize(1..5)).map(|position| stateless(random, package, position)).collect();
    if may_be_stateful && random.u8(..3) > 0 {
        let position = random.usize(..=operations.len());
        operations.insert(position, stateful(random, position));
    }
    let start = pick(
        random,
        &[
            "mkdir -p dist",
            "mkdir -p dist",
            "[ -d dist ] || mkdir dist",
            "rm -rf dist; mkdir dist",
            "mkdir -p dist; rm -rf dist/*",
        ],
    );
    format!("{start}; {{ {}; }} > dist/out 2> /dev/null; true", operations.join("; "))
}
