//! The plain values that every system's code gives and takes.

/// What the kernel says that a command used, with the descendants that were waited for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spent {
    /// In milliseconds.
    pub processor_time: u64,
    /// The most bytes that any one process held. 0 if the figure may be rage's own.
    pub largest_process: u64,
}

/// The size of a terminal, in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Size {
    pub rows: u16,
    pub columns: u16,
}

/// What a task gets as standard input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stdin {
    /// A terminal, `/dev/null`, or something at its end. The command gets `/dev/null`.
    Empty,
    /// There is input, and the command gets it.
    Waiting,
    /// A pipe with nothing in it yet, as CI systems leave open. A command that ends before anything comes read none.
    Silent,
}

/// A command to measure.
#[derive(Clone)]
pub struct Subject {
    /// The process that the command was started as.
    pub leader: u32,
    /// A text that only this command's processes have in their environment. It tells whose an orphan is.
    pub mark: String,
}

/// What a command's processes amount to at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Load {
    /// The bytes that they hold. Files that are mapped into memory, such as Node itself, count once.
    pub memory: u64,
    /// The processor time of all of them so far, in milliseconds.
    pub processor_time: u64,
    /// The part of that time which orphans used before they ended. No parent's figures include it.
    pub orphans_time: u64,
    /// Whether one of them runs, or waits only for a processor, the disk or the tracer.
    pub is_working: bool,
}
