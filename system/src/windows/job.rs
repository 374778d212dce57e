//! A job object: a set of processes that their children join, and that Windows ends as one.

use std::{
    io,
    os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle},
    ptr::{null, null_mut},
};

use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOBOBJECT_BASIC_ACCOUNTING_INFORMATION, JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JOBOBJECTINFOCLASS,
    JobObjectBasicAccountingInformation, JobObjectBasicProcessIdList, JobObjectExtendedLimitInformation,
    QueryInformationJobObject, SetInformationJobObject, TerminateJobObject,
};

use super::check;

/// How many processes of one job can be listed.
const MOST_MEMBERS: usize = 4096;

/// `JOBOBJECT_BASIC_PROCESS_ID_LIST`, with room for the ids.
#[repr(C)]
struct Members {
    assigned: u32,
    listed: u32,
    ids: [usize; MOST_MEMBERS],
}

#[derive(Debug)]
pub struct Job(OwnedHandle);

impl Job {
    /// A job whose processes Windows ends if rage dies. No process may leave it, as Node would have all its children do.
    pub fn new() -> io::Result<Self> {
        // SAFETY: the call takes no data, and gives a new handle or none.
        let handle = unsafe { HandleOrNull::from_raw_handle(CreateJobObjectW(null(), null())) };
        let job = Self(handle.try_into().map_err(|_| io::Error::last_os_error())?);
        job.set_limits(JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE).map(|()| job)
    }

    /// Lets the processes outlive rage.
    pub fn release(&self) -> io::Result<()> {
        self.set_limits(0)
    }

    fn set_limits(&self, flags: u32) -> io::Result<()> {
        let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        limits.BasicLimitInformation.LimitFlags = flags;
        let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
        // SAFETY: the structure is the one that the class names, and has this size.
        check(unsafe { SetInformationJobObject(self.0.as_raw_handle(), class, (&raw const limits).cast(), size) })
    }

    pub fn add(&self, process: &impl AsRawHandle) -> io::Result<()> {
        // SAFETY: both handles are open.
        check(unsafe { AssignProcessToJobObject(self.0.as_raw_handle(), process.as_raw_handle()) })
    }

    /// Ends every process at once, with this exit code.
    pub fn end(&self, code: u32) -> io::Result<()> {
        // SAFETY: the handle is open.
        check(unsafe { TerminateJobObject(self.0.as_raw_handle(), code) })
    }

    /// The ids of the processes that have not ended.
    pub fn members(&self) -> Vec<u32> {
        let members =
            self.query(JobObjectBasicProcessIdList, Members { assigned: 0, listed: 0, ids: [0; MOST_MEMBERS] });
        members.ids.iter().take(members.listed as usize).map(|id| *id as u32).collect()
    }

    /// The processor time of all its processes so far, in milliseconds.
    pub fn processor_time(&self) -> u64 {
        let used = self.query(JobObjectBasicAccountingInformation, JOBOBJECT_BASIC_ACCOUNTING_INFORMATION::default());
        (used.TotalUserTime + used.TotalKernelTime) as u64 / 10_000
    }

    /// Fills in a structure of numbers. A failure leaves it as it was.
    fn query<T>(&self, class: JOBOBJECTINFOCLASS, mut answer: T) -> T {
        let (place, size) = ((&raw mut answer).cast(), size_of::<T>() as u32);
        // SAFETY: the call writes at most `size` bytes, and any bytes are valid for the structures that this file passes.
        unsafe { QueryInformationJobObject(self.0.as_raw_handle(), class, place, size, null_mut()) };
        answer
    }
}
