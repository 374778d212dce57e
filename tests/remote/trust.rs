//! Remotes that lie, and whom rage believes.

use std::{
    fs,
    path::{Path, PathBuf},
};

use rage_cache::{Blob, Digest, Entry, Item, Observation, Pathset, Probe, Stored};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::machine;
use crate::support::{OUT, Ran, Repo};

/// Each object of a shared folder, unpacked.
fn objects(remote: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let files =
        fs::read_dir(remote.join("rage-v1")).unwrap().flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap());
    files
        .map(|file| file.unwrap().path())
        .map(|path| (path.clone(), zstd::decode_all(fs::File::open(path).unwrap()).unwrap()))
        .collect()
}

/// The header of a pack: the entry, and the blobs that follow.
#[derive(Serialize, Deserialize)]
struct Header(Vec<u8>, Vec<Blob>);

impl Stored for Header {
    const KIND: u8 = b'K';
}

/// An edition of the catalog: its coverage, and each task's last use, branch and compressed results.
#[derive(Serialize, Deserialize)]
struct Edition((u64, Vec<(u64, u64)>, Vec<u64>), Vec<(Digest, u64, bool, Vec<u8>)>);

impl Stored for Edition {
    const KIND: u8 = b'e';
}

/// A task's pathsets with their results, and the example with its time.
#[derive(Serialize, Deserialize)]
struct Results(Vec<(Vec<u8>, Vec<Use>)>, u64, Vec<u8>);

type Use = ([[u8; 8]; 2], u64, bool);

impl Stored for Results {
    const KIND: u8 = b'u';
}

/// An object with its pathsets, its entry or its content changed. `None` if `tamper` takes none of them.
fn rewrite(object: &[u8], tamper: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    if let Some(mut edition) = Edition::decode(object) {
        for (.., packed) in &mut edition.1 {
            let mut results = Results::decode(&zstd::decode_all(&packed[..]).unwrap()).unwrap();
            results.0[0].0 = tamper(&results.0[0].0)?;
            *packed = zstd::encode_all(&results.encode()[..], 0).unwrap();
        }
        return Some(edition.encode());
    }
    let (length, rest) = object.split_first_chunk()?;
    let (header, content) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    let Header(entry, blobs) = Header::decode(header)?;
    let (entry, content) =
        tamper(&entry).map(|it| (it, content.to_vec())).or_else(|| Some((entry, tamper(content)?)))?;
    let header = Header(entry, blobs).encode();
    Some([&(header.len() as u32).to_le_bytes(), &header[..], &content].concat())
}

/// Publishes a build, rewrites the remote's objects, and builds on another machine.
fn after_tampering(
    config: &serde_json::Value,
    variables: &[(&str, &str)],
    tamper: impl Fn(&[u8]) -> Option<Vec<u8>>,
) -> (Repo, Ran) {
    let reader = machine("../remote", &[]);
    let remote = reader.base.join("remote");
    machine(remote.to_str().unwrap(), variables).app("cat ../../a > dist/out").config(config.clone()).build();
    let changed = objects(&remote).into_iter().filter_map(|(path, bytes)| {
        Some(fs::write(path, zstd::encode_all(&rewrite(&bytes, &tamper)?[..], 0).unwrap()))
    });
    assert!(changed.count() > 0);
    let ran = reader.app("cat ../../a > dist/out").config(config.clone()).gives("one");
    (reader, ran)
}

#[test]
fn a_tampered_blob_is_refused_rebuilt_and_repaired() {
    let (reader, ran) = after_tampering(&json!({}), &[], |bytes| Some([bytes.strip_suffix(b"one")?, b"bad"].concat()));
    ran.says("does not match its hash").says("miss: the cached copy");
    reader.sh("rm -r ../cache packages/*/dist");
    reader.gives("one").ran(&[]);
}

#[test]
fn an_entry_that_reaches_out_of_place_is_refused() {
    type Change<'a> = &'a dyn Fn(&mut Entry);
    let moved = |path: &'static str| move |entry: &mut Entry| entry.outputs.last_mut().unwrap().path = path.into();
    let changes: [(Change, &str); 5] = [
        (&moved("packages/z/../../../escaped"), "not a plain path"),
        (&|entry| entry.outputs[0].path = "/escaped".into(), "not a plain path"),
        (&moved("z/.Git/hooks/pre-commit"), "is in .git"),
        (&|entry| entry.outputs[0].item = Item::Link("../../..".into()), "behind a link"),
        (&|entry| entry.platform = "plan9-mips".into(), "made on"),
    ];
    for (change, reason) in changes {
        let tamper = |bytes: &[u8]| {
            let mut entry = Entry::decode(bytes)?;
            change(&mut entry);
            Some(entry.encode())
        };
        let (reader, ran) = after_tampering(&json!({}), &[], tamper);
        ran.says("is refused").says(reason).says("2 rebuilt");
        reader.lacks("../escaped").lacks("../out").lacks("z");
    }
}

#[test]
fn a_pathset_cannot_make_rage_block() {
    let scratch = Repo::empty();
    scratch.sh("mkfifo pipe");
    let tamper = |bytes: &[u8]| {
        let mut pathset = Pathset::decode(bytes)?;
        for path in [scratch.path("pipe").to_str().unwrap(), "/dev/zero", "/dev/stdin"] {
            pathset
                .reads
                .extend([Probe::Content, Probe::Listing, Probe::Program].map(|probe| Observation::new(probe, path)));
        }
        Some(pathset.encode())
    };
    after_tampering(&json!({}), &[], tamper).1.says("2 rebuilt");
}

fn keygen() -> (String, String) {
    let repo = Repo::empty();
    let public = repo.rage("cache keygen key").succeeds().stdout.trim().to_owned();
    repo.rage("cache keygen key").exits(2);
    assert!(repo.tree("key")[Path::new("key")].starts_with("600 "));
    (public, repo.read("key").unwrap())
}

#[test]
fn only_trusted_signers_are_believed() {
    let ((trusted, ci), (_, pull_request)) = (keygen(), keygen());
    let (scratch, config) = (Repo::empty(), json!({ "trustScope": [trusted] }));
    let build = |key: &str| {
        let repo = machine(scratch.path("remote").to_str().unwrap(), &[("RAGE_SIGNING_KEY", key)]);
        repo.app("echo ${RAGE_SIGNING_KEY-withheld} > dist/out").config(config.clone()).build().tasks(&["miss"]).len()
            + usize::from(repo.read(OUT).unwrap() != "withheld")
    };
    assert_eq!([build(""), build(""), build(&pull_request), build(&pull_request)], [2, 2, 2, 0]);
    assert_eq!([build(""), build(&ci), build("")], [2, 2, 0]);

    let forge = |bytes: &[u8]| {
        let (entry, signature) = bytes.split_last_chunk::<64>()?;
        Some([&Entry { milliseconds: 99, ..Entry::decode(entry)? }.encode(), &signature[..]].concat())
    };
    after_tampering(&config, &[("RAGE_SIGNING_KEY", &ci)], forge).1.says("no trusted key signed it").says("2 rebuilt");
}
