//! Asks rage how to start each program, and keeps the library in those that can load it.

use core::{mem::MaybeUninit, sync::atomic::Ordering};

use rage_sandbox_event::{CHANNEL_VARIABLE, Call, Operand, Shape, UNKNOWN_ERRNO};

use crate::{
    abi::{Arguments, Word},
    channel::{self, Channel, Name},
    hook::{Base, Errno, Fails, observe},
    os::{self, PATH_ROOM},
    text::{self, Text, decimal, items, value},
};

/// With more arguments or variables than this a program is started as it is, and so never checks in.
const LIST_LIMIT: usize = 2048;
/// The room for what a question tells of a program's `PATH` and arguments.
const CONTEXT_ROOM: usize = 8192;

/// An `argv` or `envp` on the stack.
struct List([MaybeUninit<Word>; LIST_LIMIT]);

impl List {
    fn set(&mut self, items: impl Iterator<Item = Word>) -> Option<Word> {
        let mut slots = self.0.iter_mut();
        items.chain([0]).try_for_each(|item| slots.next().map(|slot| _ = slot.write(item)))?;
        Some(self.0.as_ptr() as Word)
    }
}

/// A program to start: its path, arguments and environment.
#[derive(Clone, Copy)]
pub struct Program {
    pub path: Word,
    pub arguments: Word,
    pub environment: Word,
}

/// Runs `start` with the program as it must be started. That gives an error number, or zero if the program runs.
///
/// A relative path starts at `folder`, if there is one, and that at the working directory.
///
/// # Safety
/// The program's parts must be what `execve` takes.
pub unsafe fn launch(program: Program, folder: &[u8], start: impl FnOnce(Program) -> i32) -> i32 {
    let Some(channel) = channel::get() else { return start(program) };
    // SAFETY: the caller's promise.
    let path = unsafe { text::at(program.path) };
    let (mut own, mut entered) = (Base::new(), Text::<{ 2 * PATH_ROOM }>::new());
    // Also for an absolute path, as `PATH` may hold relative ones.
    own.find(os::AT_FDCWD, b"");
    // The answer is used in the folder that the new process enters, so the question is asked from there.
    let cwd = match (own.name(b"").base, folder) {
        (own, b"") => entered.set(&[own]),
        (_, [b'/', ..]) => entered.set(&[folder]),
        (own, _) => entered.set(&[own, b"/", folder]),
    };
    if cwd.is_none() {
        channel.lose();
    }
    let ticket = channel.header().tickets.fetch_add(1, Ordering::AcqRel);
    let answer = {
        let _errno = Errno::save();
        let mut context = Text::<CONTEXT_ROOM>::new();
        // SAFETY: the caller's promise.
        let context = unsafe { describe(program, &mut context) }.unwrap_or_default();
        channel.ask(ticket, &[Name { base: entered.bytes(), text: path }, Name { base: &[], text: context }])
    };
    let (gets_library, words) = answer.and_then(<[u8]>::split_first).unwrap_or((&0, &[]));
    let mut words =
        words.split(|byte| *byte == 0).take_while(|word| !word.is_empty()).map(|word| word.as_ptr() as Word);

    let mut lists = [const { List([MaybeUninit::uninit(); LIST_LIMIT]) }; 2];
    let ([arguments, environment], mut variables) = (&mut lists, [Text::new(), Text::new()]);
    // SAFETY: the caller's promise.
    let rest = unsafe { items(program.arguments) }.skip(1);
    let changed = match words.next() {
        Some(path) if words.clone().next().is_none() => Some(Program { path, ..program }),
        Some(path) => arguments.set(words.chain(rest)).map(|arguments| Program { path, arguments, ..program }),
        None => Some(program),
    };
    let ticket_to_pass = Some(ticket).filter(|_| *gets_library != 0 && changed.is_some());
    // SAFETY: the caller's promise.
    let environment = unsafe { prepare(channel, program.environment, ticket_to_pass, &mut variables, environment) };
    let error =
        start(Program { environment: environment.unwrap_or(program.environment), ..changed.unwrap_or(program) });
    if error != 0 {
        let _errno = Errno::save();
        channel.send(Call::Exit, 0, ticket, &[]);
    }
    error
}

/// The second name of a question.
unsafe fn describe(program: Program, into: &mut Text<CONTEXT_ROOM>) -> Option<&[u8]> {
    // SAFETY: the caller's promise.
    let strings = |list| unsafe { items(list) }.map(|item| unsafe { text::at(item) });
    let search_path = strings(program.environment).find_map(|entry| value(entry, "PATH"))?;
    let words = [search_path].into_iter().chain(strings(program.arguments).skip(1));
    Some(into.set_all(words.flat_map(|word| [word, b"\0"]))?.bytes())
}

/// The environment with this library first among those to insert, whatever the program did to it. With no ticket, the
/// environment without it: dyld ends a process that cannot load it.
unsafe fn prepare(
    channel: &Channel,
    given: Word,
    ticket: Option<u64>,
    own: &mut [Text<{ 2 * PATH_ROOM }>; 2],
    list: &mut List,
) -> Option<Word> {
    // SAFETY: the caller's promise.
    let entries = unsafe { items(given) }.map(|entry| (entry, unsafe { text::at(entry) }));
    let library = channel.string(&channel.header().library);
    let others = entries.clone().find_map(|(_, entry)| value(entry, os::INSERT_VARIABLE)).unwrap_or_default();
    let others = others.strip_prefix(library).map_or(others, |rest| rest.strip_prefix(b":").unwrap_or(rest));
    let kept =
        entries.filter(|(_, entry)| value(entry, os::INSERT_VARIABLE).or(value(entry, CHANNEL_VARIABLE)).is_none());
    let (kept, [insert, address]) = (kept.map(|(entry, _)| entry), own);
    let Some(ticket) = ticket else {
        insert.set(&[os::INSERT_VARIABLE.as_bytes(), b"=", others])?;
        return list.set(kept.chain((!others.is_empty()).then(|| insert.word())));
    };
    insert.set(&[os::INSERT_VARIABLE.as_bytes(), b"=", library, if others.is_empty() { b"" } else { b":" }, others])?;
    address.set(&[CHANNEL_VARIABLE.as_bytes(), b"=", &decimal(ticket), channel.path.bytes()])?;
    list.set(kept.chain([insert.word(), address.word()]))
}

/// `execve`, with the library kept.
///
/// # Safety
/// As for `execve`.
pub unsafe fn execve(path: Word, arguments: Word, environment: Word) -> Word {
    let replace = |program: Program| {
        // SAFETY: the parts are the caller's, or were built from them.
        unsafe { os::replace_process(program.path, program.arguments, program.environment) };
        Errno::save().0
    };
    // SAFETY: the caller's promise.
    unsafe { launch(Program { path, arguments, environment }, b"", replace) };
    Word::MAX
}

/// What `posix_spawn` will open or enter is reported as it is added, since the kernel or the C library does the rest.
pub mod actions {
    use core::sync::atomic::{AtomicUsize, Ordering};

    use crate::{abi::Word, channel};

    /// The folder that each set of actions enters, as the addresses of the set and of a copy of the path.
    static FOLDERS: [[AtomicUsize; 2]; 64] = [const { [AtomicUsize::new(0), AtomicUsize::new(0)] }; 64];

    unsafe extern "C" {
        fn strdup(text: Word) -> Word;
        fn free(text: Word);
    }

    /// # Safety
    /// `path` is a string. Adding an action allocates anyway, so this may.
    pub unsafe fn enter(set: Word, path: Word) {
        let is_second = FOLDERS.iter().any(|[owner, _]| owner.load(Ordering::Acquire) == set);
        let claim = |[owner, _]: &&[AtomicUsize; 2]| {
            owner.compare_exchange(0, set, Ordering::AcqRel, Ordering::Acquire).is_ok()
        };
        match FOLDERS.iter().filter(|_| !is_second && path != 0).find(claim) {
            // SAFETY: the caller's promise.
            Some([_, folder]) => folder.store(unsafe { strdup(path) }, Ordering::Release),
            None => {
                if let Some(channel) = channel::get() {
                    channel.lose();
                }
            }
        }
    }

    pub fn folder<'a>(set: Word) -> &'a [u8] {
        let found = FOLDERS.iter().find(|[owner, _]| set != 0 && owner.load(Ordering::Acquire) == set);
        // SAFETY: the copy lives until the set is destroyed.
        found.map_or(&[], |[_, folder]| unsafe { crate::text::at(folder.load(Ordering::Acquire)) })
    }

    pub fn forget(set: Word) {
        for [owner, folder] in FOLDERS.iter().filter(|[owner, _]| owner.load(Ordering::Acquire) == set) {
            // SAFETY: it came from `strdup`, and nothing else has it.
            unsafe { free(folder.swap(0, Ordering::AcqRel)) };
            owner.store(0, Ordering::Release);
        }
    }
}

/// The hooks that start programs and processes, and that signal them, for a platform's `custom!` macro.
macro_rules! process_hooks {
    () => {
        custom! {
            execve(_, a) => exec::execve(a[0], a[1], a[2]);
            posix_spawn(real, a) => exec::spawn(real, a[1], a);
            posix_spawn_file_actions_addchdir_np(real, a) => exec::add_chdir(real, a[1], a);
            posix_spawn_file_actions_addfchdir_np(real, a) => exec::add_chdir(real, 0, a);
            posix_spawn_file_actions_addopen(real, a) => exec::add_open(real, a);
            posix_spawn_file_actions_destroy(real, a) => {
                exec::actions::forget(a[0]);
                real(a)
            };
            fork(real, a) => exec::note_child(real(a));
            kill(real, a) => {
                $crate::hook::report_signal(Call::Signal, a[0] as i32, a[1]);
                real(a)
            };
            killpg(real, a) => {
                $crate::hook::report_signal(Call::Signal, (a[0] as i32).wrapping_neg(), a[1]);
                real(a)
            };
        }
    };
}
pub(crate) use process_hooks;

/// `posix_spawn` of `path`, with the library kept.
///
/// # Safety
/// As for `posix_spawn`.
pub unsafe fn spawn(real: impl Fn(&Arguments) -> Word, path: Word, a: &Arguments) -> Word {
    let mut child = 0i32;
    let pid = if a[0] == 0 { (&raw mut child) as Word } else { a[0] };
    let start =
        |program: Program| real(&[pid, program.path, a[2], a[3], program.arguments, program.environment, 0, 0]) as i32;
    // SAFETY: the caller's promise.
    let error = unsafe { launch(Program { path, arguments: a[4], environment: a[5] }, actions::folder(a[2]), start) };
    if let Some(channel) = channel::get().filter(|_| error == 0) {
        // A program that gets no library, as `sleep` on macOS, never tells its id.
        // SAFETY: the call has stored the id there.
        channel.send(Call::Member, 0, unsafe { *(pid as *const u32) }.into(), &[]);
    }
    error as Word
}

/// Notes the folder that the new process will enter. `path` is null if a descriptor names it.
///
/// # Safety
/// As for `posix_spawn_file_actions_addchdir`.
pub unsafe fn add_chdir(real: impl Fn(&Arguments) -> Word, path: Word, a: &Arguments) -> Word {
    let shape = Shape::one(Call::Chdir, Operand::path(1), Operand::UNUSED);
    // SAFETY: the caller's promise.
    unsafe {
        actions::enter(a[0], path);
        if path == 0 { real(a) } else { observe(shape, a, None, Fails::Unclearly, || real(a)) }
    }
}

/// What the new process will read is reported now. What it will write cannot be told in time, so the trace has a gap,
/// unless that is a device such as `/dev/null`.
///
/// # Safety
/// As for `posix_spawn_file_actions_addopen`.
pub unsafe fn add_open(real: impl Fn(&Arguments) -> Word, a: &Arguments) -> Word {
    // SAFETY: the caller's promise.
    let path = unsafe { text::at(a[2]) };
    if let Some(channel) = channel::get().filter(|_| !path.starts_with(b"/dev/")) {
        let _errno = Errno::save();
        let mut base = Base::new();
        base.find(os::AT_FDCWD, path);
        let is_plain_read = a[3] & 3 == 0 && (path.starts_with(b"/") || actions::folder(a[0]).is_empty());
        if is_plain_read { channel.send(Call::Open, UNKNOWN_ERRNO, 0, &[base.name(path)]) } else { channel.lose() }
    }
    real(a)
}

/// Tells rage of a forked process, which may outlive the task without ever making a call.
pub fn note_child(pid: Word) -> Word {
    if let Some(channel) = channel::get().filter(|_| pid as i32 > 0) {
        channel.send(Call::Fork, 0, (pid as i32) as u64, &[]);
    }
    pid
}
