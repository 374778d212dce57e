//! `rage recover`.

use crate::support::{OUT, Repo};

/// A hit has replaced an output that was edited by hand.
fn after_a_hit() -> Repo {
    let repo = Repo::new();
    repo.app("echo made > dist/out").commit_sources().warm().remove(OUT).build().never_says("replaced");
    repo.rage("recover").succeeds().says("holds no file");
    repo.write(OUT, "mine").build().ran(&[]).says(&format!("app#build replaced {OUT}")).says("rage recover");
    repo.holds(OUT, "made");
    repo
}

#[test]
fn a_file_that_a_hit_replaced_is_listed_and_comes_back() {
    let repo = after_a_hit();
    repo.rage("recover").succeeds().says(&format!("{OUT}  replaced")).says("by app#build");
    for (cwd, typed) in [(".", OUT), ("packages/app", "dist/out"), ("packages/app", OUT), (".", "./packages/")] {
        repo.rage_in(cwd, &format!("recover {typed}")).succeeds().says(&format!("recovered {OUT}"));
        repo.holds(OUT, "mine").build();
    }
    repo.remove("packages/app/dist").rage("recover .").succeeds();
    repo.holds(OUT, "mine");
}

#[test]
fn recovering_loses_nothing_and_keeps_to_its_checkout() {
    let mut repo = after_a_hit();
    repo.rage(&format!("recover {OUT} other")).exits(2).says("no copy of other");
    repo.holds(OUT, "made").write(OUT, "newer").rage("recover .").exits(2).says("move it away first");
    repo.holds(OUT, "newer");
    repo.switch_to_clone("clone").rage("recover").succeeds().says("holds no file");
}
