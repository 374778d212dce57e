//! `rage worker`: makes a checkout like the caller's, runs one task in it, and publishes the result.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use bstr::{BStr, BString, ByteSlice};
use parking_lot::Mutex;
use rage_cache::{
    Checkout, Entry, Files, Item, Kind, Output, Role, Roots, Shelf, Store, Stored, Stream, Validation, child, parents,
};
use rage_engine::{
    outputs::{self, Aside, Expected, Plan},
    policy::Environment,
};
use rage_graph::{Graph, Request, Task, label_of};
use rage_model::OrLog;
use rage_plugin::is_tool_cache;
use rage_remote::{BadSettings, Remote};
use rage_runner::{Control, Error, Options, Outcome, Receipt, Reporter, Session, Work};

use crate::protocol::{Answer, Order, Tree, from_line, to_line};

pub const INCOMPLETE: &str = "could not get its files";

/// Passes the task's output on, and keeps the last warning, which may be why nothing was published.
#[derive(Default)]
struct Relay(Mutex<Option<String>>);

fn answer(answer: &Answer) {
    // Once the caller has gone, the end of input stops the task.
    writeln!(io::stdout().lock(), "{}", to_line(answer)).or_log("answer the caller");
}

impl Reporter for Relay {
    fn output(&self, _: &Task, stream: Stream, bytes: &[u8]) {
        answer(&Answer::Printed { is_error: stream == Stream::Stderr, bytes: bytes.into() });
    }

    fn warning(&self, message: &str) {
        *self.0.lock() = Some(message.to_owned());
    }
}

/// Takes one order from standard input, and answers on standard output.
///
/// `options` are this machine's own, with its credentials for a remote cache that has no location yet.
pub fn work(callers_version: &str, mut options: Options, control: &Control) -> Result<(), Error> {
    let own = env!("CARGO_PKG_VERSION");
    let mismatch = |cause| Error::Io(io::Error::other(cause));
    if callers_version != own {
        return Err(mismatch(format!(
            "it has rage {own}, and the caller has {callers_version}; install the same on both"
        )));
    }
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let order: Order = from_line(&line).ok_or_else(|| mismatch("the caller is another build of rage".into()))?;
    let handle = control.clone();
    std::thread::spawn(move || {
        io::copy(&mut io::stdin(), &mut io::sink()).or_log("read from the caller");
        handle.interrupt(rage_system::signals::Signal::SIGTERM as i32);
    });
    rage_system::fs::set_umask(order.umask);
    if let Some(remote) = &mut options.remote {
        remote.location = order.remote.clone();
        let trusted = order.trusted.as_ref().map(|keys| keys.iter().map(|key| key.parse()).collect());
        remote.trusted = trusted.transpose().map_err(|cause| Error::Remote(BadSettings(cause)))?;
        if remote.trusted.is_some() && remote.signing_key.is_none() {
            return Err(Error::Remote(BadSettings(
                "the caller accepts only signed entries, and RAGE_SIGNING_KEY is not set".into(),
            )));
        }
    }
    let (root, _lock) = free_checkout(&options.cache_dir.join("workers").join(order.project.short()))?;
    let result = fulfil(&order, &root, options, control);
    answer(&result.map_or_else(Answer::Declined, |receipt| Answer::Published(Box::new(receipt))));
    Ok(())
}

/// Tasks that run at once on one machine each have a checkout of their own, which later tasks reuse.
fn free_checkout(folder: &Path) -> io::Result<(PathBuf, File)> {
    let mut number = 0;
    loop {
        let root = folder.join(number.to_string());
        fs_err::create_dir_all(&root)?;
        let lock = fs_err::File::create(root.with_extension("lock"))?.into_file();
        match lock.try_lock() {
            Err(std::fs::TryLockError::WouldBlock) => number += 1,
            locked => return locked.map_err(io::Error::from).and_then(|()| Ok((root.canonicalize()?, lock))),
        }
    }
}

fn fulfil(order: &Order, root: &Path, mut options: Options, control: &Control) -> Result<Receipt, String> {
    let relay = Relay::default();
    let failed = |error: Error| format!("could not start it: {error}");
    let store = Store::new(&options.cache_dir);
    let trees = fetch_trees(order, root, &options, &store).map_err(|cause| format!("{INCOMPLETE}: {cause}"))?;
    let mut workspace = rage_workspace::discover(root).map_err(|error| failed(error.into()))?;
    if workspace.root != root {
        return Err("was sent no workspace".into());
    }
    if let Some(remote) = &mut options.remote {
        remote.project = workspace.project_name().to_owned();
    }
    rage_install::ensure_installed(&workspace, &options, true, &relay).map_err(failed)?;
    if let Some(remote) = &mut options.remote {
        // The caller lists the results of all its workers at once.
        remote.writes_catalog = false;
    }
    let mut launchers = trees.iter().flat_map(|tree| &tree.launchers);
    launchers.try_for_each(|launcher| launcher.respell(root)).map_err(|error| failed(error.into()))?;
    options.variables = Some(Environment::on_worker(&order.variables, root));
    if workspace.goes_by_nx() {
        // Nx may have been installed only now.
        workspace = rage_workspace::discover(root).map_err(|error| failed(error.into()))?;
        rage_runner::consult_nx(&mut workspace, &options, &relay).map_err(failed)?;
    }
    options.force = true;
    let request =
        Request { names: std::slice::from_ref(&order.label), arguments: &order.arguments, ..Request::default() };
    let mut graph = Graph::of_scripts(&workspace, request).map_err(|error| format!("could not start it: {error}"))?;
    for task in &mut graph.tasks {
        // A task that fails here is run again by the caller, which makes the retries and can name it as flaky.
        (task.settings.timeout, task.settings.retries) = (Some(rage_workspace::Timeout(order.timeout)), None);
    }
    let interfaces = trees.iter().flat_map(|tree| &tree.interfaces);
    for (id, _) in interfaces.clone() {
        for task in graph.tasks.iter_mut().filter(|task| task.label == label_of(id)) {
            task.id = id.clone();
        }
    }
    let run = rage_runner::prepare(&workspace, &graph, &options, &relay, control).map_err(failed)?;
    for (id, abi) in interfaces {
        if let Some(index) = run.worktree.index_of(id) {
            run.task(index).set_interfaces(abi.clone());
        }
    }
    for record in trees.iter().flat_map(|tree| &tree.records).filter(|it| **it != *run.worktree.owners.record(&it.task))
    {
        run.worktree.save_record(record.clone()).map_err(|error| failed(error.into()))?;
    }
    let index = graph.tasks.iter().position(|task| task.requested).ok_or("found no such task")?;
    let session = Session::local(&run);
    session.perform(index);
    session.warn_of_missing_edges();
    // From here on, a warning can only be about the upload.
    *relay.0.lock() = None;
    match session.finish().map_err(failed)?.swap_remove(index).outcome {
        Outcome::Stored => {}
        Outcome::NotCached(refusal) => return Err(format!("did not cache it: {refusal}")),
        Outcome::Failed(code) => return Err(format!("saw it fail with exit code {code}")),
        _ => return Err("was stopped".into()),
    }
    if let Some(warning) = relay.0.lock().take() {
        return Err(format!("could not publish it: {warning}"));
    }
    let receipt = run.task(index).record().last.and_then(|last| {
        let evidence = store.get(Shelf::Evidence, &last.strong)?;
        Some(Receipt { worker: String::new(), evidence, pathset: store.pathset(&last.pathset)? })
    });
    receipt.ok_or_else(|| "lost its result".into())
}

/// Makes the checkout hold the order's files and no others, but for installed packages and tools' caches.
fn fetch_trees(order: &Order, root: &Path, options: &Options, store: &Store) -> Result<Vec<Tree>, String> {
    let remote = Remote::new(options.remote.as_ref().ok_or("it has no remote cache")?, store.clone())
        .map_err(|error| error.to_string())?;
    let cause = |otherwise: String| remote.take_warnings().pop().unwrap_or(otherwise);
    remote.fetch(order.trees.into_iter());
    let trees = order.trees.iter().map(|blob| Tree::decode(&store.read_blob(blob)?)).collect::<Option<Vec<Tree>>>();
    let trees = trees.ok_or_else(|| cause("its remote cache is not the caller's".into()))?;
    let mut wanted: BTreeMap<&BStr, &Output> =
        trees.iter().flat_map(|tree| &tree.files).map(|file| (file.path.as_ref(), file)).collect();
    wanted.retain(|_, file| file.item != Item::Absent);
    let mut outputs: Vec<Output> = wanted.values().map(|file| (*file).clone()).collect();
    Entry::of_files("worker", outputs.clone()).hazard().map_or(Ok(()), Err)?;
    let empty = store.put_bytes(b"").map_err(|error| error.to_string())?;
    for (path, is_folder) in trees[0].stand_ins.iter().filter(|(path, _)| !wanted.contains_key(path.as_bstr())) {
        let item = if *is_folder { Item::Dir { mode: 0o755 } } else { Item::File { blob: empty, mode: 0o644 } };
        outputs.push(Output { path: path.clone(), item, role: Role::Own });
    }
    let entry = Entry::of_files("worker", outputs);
    let sync = || -> Result<(), Box<dyn std::error::Error>> {
        let checkout = Checkout::new(store, root)?;
        let files = checkout.files(Roots { root: root.to_owned(), home: None }, Validation::default())?;
        Aside::recover_all(&checkout, &files);
        let folders = entry.outputs.iter().flat_map(|file| parents(&file.path)).collect();
        sweep(&files, BString::default(), &entry, &folders)?;
        let plan = Plan::new(&entry.outputs, [], &|path| files.item(path));
        remote.fetch(plan.blobs());
        outputs::apply(&plan, &Expected::default(), &files, store, &entry.task)?;
        Ok(checkout.save_files(&files)?)
    };
    sync().map_err(|error| cause(error.to_string()))?;
    Ok(trees)
}

fn sweep(files: &Files, folder: BString, entry: &Entry, folders: &foldhash::HashSet<&BStr>) -> io::Result<()> {
    for (name, kind) in files.listing(&folder).unwrap_or_default().iter() {
        let path = child(&folder, name);
        let is_folder = folders.contains(path.as_bstr()) || entry.output(&path).is_some_and(|it| it.item.is_dir());
        match kind {
            _ if name == "node_modules" || is_tool_cache(&path) => continue,
            Kind::Dir if is_folder => {
                sweep(files, path, entry, folders)?;
                continue;
            }
            Kind::Dir => fs_err::remove_dir_all(files.roots.absolute(&path))?,
            _ if !is_folder && entry.output(&path).is_some() => continue,
            _ => fs_err::remove_file(files.roots.absolute(&path))?,
        }
        files.forget_all();
    }
    Ok(())
}
