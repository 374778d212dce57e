//! A cluster's worker uploads a result, and its caller enters that in the catalog.

use rage_cache::{Digest, Entry, Observation, Pathset, Probe, Store};
use rage_remote::{Remote, Settings, SigningKey, Upload};

const WEAK: Digest = Digest([1; 32]);
const STRONG: Digest = Digest([2; 32]);
const TASK: Digest = Digest([3; 32]);

#[test]
fn others_find_a_workers_result_once_its_caller_has_accepted_it() {
    let scratch = tempfile::tempdir().unwrap();
    let [workers_key, callers_key] = [(); 2].map(|()| SigningKey::generate().unwrap());
    let machine = |name: &str, key: Option<&SigningKey>| {
        let settings = Settings {
            location: scratch.path().join("remote").display().to_string(),
            trusted: Some(vec![workers_key.public(), callers_key.public()]),
            signing_key: key.cloned(),
            writes_catalog: name != "worker",
            ..Settings::default()
        };
        Remote::new(&settings, Store::new(&scratch.path().join(name))).unwrap()
    };
    let find = |remote: &Remote| remote.candidates(TASK, WEAK).find(|it| remote.entry(it, &STRONG).is_some());
    let (worker, caller) = (machine("worker", Some(&workers_key)), machine("caller", Some(&callers_key)));
    assert!(find(&caller).is_none());

    let pathset = Pathset { reads: vec![Observation::new(Probe::Content, "source")], ..Pathset::default() };
    let entry = Entry { weak: WEAK, pathset: pathset.id(), ..Entry::of_files("app#build", Vec::new()) };
    let (blobs, example) = (Vec::new(), Vec::new());
    worker.publish(Upload { task: TASK, strong: STRONG, entry, pathset: pathset.clone(), blobs, example });
    worker.flush(|_| {});
    assert_eq!(worker.traffic().uploads, 1);
    assert!(find(&machine("reader", None)).is_none());

    caller.expect(TASK, pathset, b"example".into());
    caller.count_hit(&find(&caller).unwrap(), WEAK, STRONG);
    caller.flush(|_| {});
    let reader = machine("reader", None);
    assert!(find(&reader).is_some());
    assert_eq!(reader.example(&TASK).unwrap(), b"example");
}
