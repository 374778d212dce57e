//! The temporary folder that holds a run's adapters, and through which they talk to rage.
//!
//! An adapter writes `questions/NAME` and rings the `bell`, a named pipe. rage writes `answers/NAME`, and removes the
//! question. Files are used because a socket would need an event loop, and an adapter has to wait in the middle of a call.

use std::{
    ffi::{OsStr, OsString},
    fs::{self, File},
    io::{self, BufRead, BufReader, Write},
    path::{Path, PathBuf},
};

use rage_model::OrLog;
use rage_plugin::test_runners::{ADAPTERS, SUPPORT};
use serde_json::Value;
use tempfile::TempDir;

pub struct Folder {
    /// With no link in it, as the trace will spell it.
    pub path: PathBuf,
    /// Open for writing too, so that reading waits while no adapter has it open.
    bell: File,
    _removed_on_drop: TempDir,
}

/// Ends the listening, even if the task's thread panics.
struct Farewell<'a>(&'a File);

impl Drop for Farewell<'_> {
    fn drop(&mut self) {
        self.0.write_all(b"\n").or_log("stop listening to adapters");
    }
}

impl Folder {
    /// `more` are the texts of plugins' adapters.
    pub fn new(more: &[String]) -> io::Result<Self> {
        let temporary = TempDir::with_prefix("rage-tests-")?;
        let path = temporary.path().canonicalize()?;
        path.to_str().ok_or(io::ErrorKind::InvalidFilename)?;
        for name in ["questions", "answers", "texts", "parts"] {
            fs::create_dir(path.join(name))?;
        }
        let more = more.iter().enumerate().map(|(number, text)| (format!("plugin-{number}.cjs"), text.as_str()));
        let mut preload = String::new();
        for (name, text) in ADAPTERS.into_iter().map(|(name, text)| (name.to_owned(), text)).chain(more) {
            fs::write(path.join(&name), text)?;
            preload += &format!("require('./{name}').start(require('./rage.cjs'))\n");
        }
        // The manifest ends Node's search for one, which would otherwise go on outside the folder.
        let rest =
            [("preload.cjs", preload.as_str()), ("package.json", "{}"), ("parts/runner", ""), ("parts/search", "")];
        SUPPORT.into_iter().chain(rest).try_for_each(|(name, text)| fs::write(path.join(name), text))?;
        rage_system::fs::make_fifo(&path.join("bell"))?;
        let bell = File::options().read(true).write(true).open(path.join("bell"))?;
        Ok(Self { path, bell, _removed_on_drop: temporary })
    }

    /// Node's options that load the adapters, followed by the user's own.
    pub fn node_options(&self, own: Option<&OsStr>) -> OsString {
        let preload = Value::from(self.path.join("preload.cjs").to_string_lossy());
        let mut options = OsString::from(format!("--require {preload}"));
        if let Some(own) = own.filter(|own| !own.is_empty()) {
            options.extend([OsStr::new(" "), own]);
        }
        options
    }

    /// The path of a file that an adapter has named, unless that name leads out of its folder.
    fn file(&self, folder: &str, name: &str) -> Option<PathBuf> {
        (Path::new(name).file_name()? == name).then(|| self.path.join(folder).join(name))
    }

    /// A module's transformed code, by the name under which an adapter has kept it.
    pub fn text(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.file("texts", name)?).ok()
    }

    /// The names and texts of the reports of single test files.
    pub fn reports(&self) -> impl Iterator<Item = (String, Vec<u8>)> {
        let entries = self.path.join("parts").read_dir().into_iter().flatten().flatten();
        entries.filter_map(|entry| Some((entry.file_name().into_string().ok()?, fs::read(entry.path()).ok()?)))
    }

    /// Does the work, and meanwhile answers each message that an adapter sends.
    pub fn listen_during<T>(&self, answer: impl Fn(&[u8]) -> Value + Sync, work: impl FnOnce() -> T) -> T {
        let reply = |name: &str| {
            let question = self.file("questions", name)?;
            let text = answer(&fs::read(&question).ok()?).to_string();
            // An adapter that finds no answer leaves no file out.
            fs::write(self.file("answers", name)?, text).or_log("answer an adapter");
            fs::remove_file(question).ok()
        };
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let names = BufReader::new(&self.bell).lines().map_while(Result::ok);
                names.take_while(|name| !name.is_empty()).for_each(|name| _ = reply(&name));
            });
            let _farewell = Farewell(&self.bell);
            work()
        })
    }
}
