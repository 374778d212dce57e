//! For a test that cannot run on this machine.

use std::io::Write;

/// Says so past the harness's capture. With `RAGE_TEST_NO_SKIP` set, as in CI, it fails instead.
pub fn skip(reason: &str) {
    assert!(std::env::var_os("RAGE_TEST_NO_SKIP").is_none(), "this test may not be skipped, but {reason}");
    let line = format!("SKIPPED in {}: {reason}\n", std::thread::current().name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}
