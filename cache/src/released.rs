//! Records as the first release wrote them must open, whole. Each sample uses every variant of its enums.

use crate::{
    Blob, Description, Digest, Entry, Evidence, Fact, Hasher, Item, LastResult, LogWriter, Observation, Output, Part,
    Pathset, Probe, Role, Shelf, Store, Stored, Stream, TaskRecord,
};

/// The bytes of a file in `tests/released/records`.
pub fn bytes(name: &str) -> Vec<u8> {
    fs_err::read(format!("{}/../tests/released/records/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[track_caller]
pub fn opens_as<T: Stored>(name: &str, expected: &T) {
    assert_eq!(T::decode(&bytes(name)).map(|record| record.encode()), Some(expected.encode()), "{name}");
}

pub fn digest(byte: u8) -> Digest {
    Digest([byte; 32])
}

pub fn outputs() -> Vec<Output> {
    let file = Item::File { blob: Blob { digest: digest(1), size: 300 }, mode: 0o755 };
    let rows = [
        ("a", file.clone(), Role::Own),
        ("b", Item::Dir { mode: 0o700 }, Role::Claimed),
        ("c", Item::Link("a".into()), Role::Committed),
        ("d", file, Role::Derived),
        ("e", Item::Absent, Role::User),
    ];
    rows.into_iter().map(|(path, item, role)| Output { path: path.into(), item, role }).collect()
}

fn facts() -> Vec<Fact> {
    vec![
        Fact::Absent,
        Fact::File { executable: true },
        Fact::Content { digest: digest(2), executable: false },
        Fact::Dir,
        Fact::Link("target".into()),
        Fact::Special,
        Fact::Own,
        Fact::Digest(digest(3)),
    ]
}

fn pathset() -> Pathset {
    use Probe::{Above, Content, Interface, Kind, Listing, Location, Overwrite, Package, Program, Replace};
    let probes = [Content, Kind, Listing, Overwrite, Replace, Package, Program, Above, Interface, Location];
    Pathset {
        reads: probes.into_iter().map(|probe| Observation::new(probe, "a/b")).collect(),
        writes: vec!["out".into()],
        preexisting: vec!["kept".into()],
        saw: vec!["lib#build".into()],
        ..Pathset::default()
    }
}

#[test]
fn an_entry_opens() {
    let entry = Entry {
        task: "app#build".into(),
        platform: "linux-x86_64".into(),
        weak: digest(4),
        pathset: digest(5),
        outputs: outputs(),
        log: Some(Blob { digest: digest(6), size: 7 }),
        root: Some("/repo".into()),
        abi: vec![("typescript".into(), digest(7))],
        milliseconds: 1234,
        ..Entry::of_files("", Vec::new())
    };
    opens_as("entry", &entry);
}

#[test]
fn an_entry_of_the_second_release_opens_whole() {
    let released = bytes("entry-2");
    let entry = Entry::decode(&released).unwrap();
    assert_eq!((released[5], entry.task.as_str(), entry.outputs.len(), entry.usage), (2, "app#build", 1, None));
    let stored = entry.encode();
    assert_eq!(stored[6..stored.len() - 17], released[6..released.len() - 16]);
}

#[test]
fn a_pathset_opens() {
    opens_as("pathset", &pathset());
}

/// A record has the position of a variant, so new ones go after these, which were the last in version 2.
#[test]
fn the_variants_of_the_second_release_keep_their_places() {
    let last = (Probe::Leftover, Probe::Searched, crate::Manner::State, Role::Retained);
    assert_eq!(postcard::to_extend(&last, Vec::new()).unwrap(), [12, 19, 3, 6]);
}

#[test]
fn evidence_opens() {
    use Part::{Command, Input, Platform, Plugin, Setting, Tool, Variable};
    let parts = [Platform, Command, Setting, Tool, Input, Variable, Plugin].into_iter().zip(facts());
    let description = Description(parts.map(|(part, fact)| (part, "name".into(), fact)).collect());
    opens_as("evidence", &Evidence { description, facts: facts(), ..Evidence::default() });
}

#[test]
fn a_task_record_opens() {
    let record = TaskRecord {
        task: "app#build".into(),
        outputs: outputs(),
        last: Some(LastResult { weak: digest(4), pathset: digest(5), strong: digest(6) }),
        edits: vec!["source".into()],
        milliseconds: 1234,
    };
    opens_as("task", &record);
}

#[test]
fn a_lineage_and_the_stores_size_open() {
    opens_as("lineage", &digest(8));
    opens_as("size", &5_000_000_000u64);
}

/// The first release could store an emptied folder as a result.
#[test]
fn a_released_weak_fingerprint_is_never_asked_for() {
    assert_ne!(Description::default().fingerprint(), Hasher::new("weak fingerprint 1").finish());
}

#[test]
fn a_log_has_the_same_frames() {
    let scratch = tempfile::tempdir().unwrap();
    let store = Store::new(scratch.path());

    let mut log = LogWriter::new(&store);
    log.write(Stream::Stdout, b"out\n");
    log.write(Stream::Stderr, b"e");
    assert_eq!(store.read_blob(&log.finish().unwrap().unwrap()).unwrap(), b"\x01\x04\0\0\0out\n\x02\x01\0\0\0e");
}

#[test]
fn records_lie_where_they_did_under_the_same_hashes() {
    let store = Store::new("/cache".as_ref());
    for (shelf, folder) in [
        (Shelf::Blobs, "blobs"),
        (Shelf::Entries, "entries"),
        (Shelf::Evidence, "evidence"),
        (Shelf::Pathsets, "pathsets"),
        (Shelf::Index, "index"),
        (Shelf::Lineage, "lineage"),
    ] {
        let expected = format!("/cache/rage-v1/{folder}/ab/{}", "ab".repeat(32));
        assert_eq!(store.path(shelf, &digest(0xab)).to_str().unwrap(), expected);
    }
    assert_eq!(Hasher::new("a").field(1, "bc").finish(), Digest::of(b"\0\x01\0\0\0a\x01\x02\0\0\0bc"));
    opens_as("strong-fingerprint", &Pathset::strong_fingerprint(&digest(4), &digest(5), facts()));
}
