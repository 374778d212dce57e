//! The line that sums up what a run did with the remote cache.

use rage_remote::Traffic;

/// `None` if the run moved nothing, and dropped nothing.
pub fn describe(&Traffic { hits, downloaded, uploads, dropped, waited }: &Traffic) -> Option<String> {
    let size = bytesize::ByteSize(downloaded).display().iec();
    let mut line = format!("remote cache: {hits} taken ({size} downloaded), {uploads} uploaded");
    if dropped > 0 {
        line += &format!(", {dropped} dropped");
    }
    if waited.as_secs() > 0 {
        line += &format!("; waited {} s for its rate limit", waited.as_secs());
    }
    (hits + uploads + dropped > 0).then_some(line)
}
