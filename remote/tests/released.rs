//! The remotes that earlier releases wrote, with and without signatures, are still read.

use rage_cache::{Blob, Digest, Observation, Probe, Store};
use rage_remote::{Remote, Settings, SigningKey};

const WEAK: Digest = Digest([1; 32]);
const STRONG: Digest = Digest([2; 32]);
const TASK: Digest = Digest([3; 32]);

#[test]
fn pathsets_entries_and_blobs_are_found() {
    let signer: SigningKey = format!("ed25519-secret:{}", "07".repeat(32)).parse().unwrap();
    for (folder, example) in [("remote", None), ("remote-2", Some(b"example".to_vec()))] {
        for trusted in [None, Some(vec![signer.public()])] {
            let scratch = tempfile::tempdir().unwrap();
            let store = Store::new(scratch.path());
            let location = format!("{}/../tests/released/{folder}", env!("CARGO_MANIFEST_DIR"));
            let settings = Settings { location, read_only: true, trusted, ..Settings::default() };
            let remote = Remote::new(&settings, store.clone()).unwrap();

            let candidates: Vec<_> = remote.candidates(TASK, WEAK).collect();
            let reads: Vec<_> = candidates.iter().map(|candidate| candidate.pathset.reads.clone()).collect();
            assert_eq!(reads, [[Observation::new(Probe::Content, "source")]]);
            assert_eq!(remote.example(&TASK), example);
            let blob = Blob::of(b"output");
            remote.fetch_result(&STRONG, [blob].into_iter());
            assert_eq!(store.read_blob(&blob).unwrap(), b"output");
            match remote.entry(&candidates[0], &STRONG) {
                Some(entry) => assert_eq!(entry.blobs().collect::<Vec<_>>(), [blob]),
                // The entry opened, and is for another platform than this one.
                None => assert!(remote.take_warnings().concat().ends_with(r#"it was made on "linux-x86_64""#)),
            }
        }
    }
}
