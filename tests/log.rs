//! `RAGE_LOG`.

use crate::support::Repo;

#[test]
fn the_log_says_what_counts_and_holds_no_value() {
    let mut repo = Repo::new();
    repo.write("packages/app/src", "").app("cat src > dist/out; test -n \"$FLAVOUR\"");
    repo.env("FLAVOUR", "pistachio").env("DEPLOY_TOKEN", "k3yQ9zLw8Xv2Rt5m").env("RAGE_LOG", "trace");
    for expected in [r#"probe=Content subject="packages/app/src""#, "tried a pathset"] {
        repo.build().says(expected).never_says("pistachio").never_says("k3yQ9zLw8Xv2Rt5m");
    }
    repo.env("RAGE_LOG", "").build().never_says("pathset").ran(&[]);
}

#[test]
fn an_error_that_a_run_goes_on_from_is_logged() {
    let mut repo = Repo::new();
    repo.app("true").warm().sh("for notes in $RAGE_CACHE_DIR/*/checkouts/*/notes; do rm -r $notes; touch $notes; done");
    repo.env("RAGE_LOG", "warn").app("true; true").build().says("could not save a note").never_says("looking up");
}

#[test]
fn a_filter_that_makes_no_sense_is_an_error() {
    let mut repo = Repo::new();
    repo.app("true");
    for filter in ["verbose", "hyper=trace", "rage=loud"] {
        repo.env("RAGE_LOG", filter).rage("run build").exits(2).says("RAGE_LOG must be a level");
    }
}
