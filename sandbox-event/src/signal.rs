//! How an event describes a signal, and which signals are reported at all.

use crate::Call;

/// The signals that runtimes send to their own threads many times a second, by their numbers on Linux.
///
/// `SIGURG` preempts a goroutine, `SIGPROF` takes a profiler's sample, `SIGPWR` stops a thread for a garbage collector,
/// and the C library keeps 32 and 33 for itself. They are left out only where the call names a single thread.
pub const ROUTINE_THREAD_SIGNALS: [u32; 5] = [23, 27, 30, 32, 33];

/// The same as a set of bits, as the kernel program should have no loop.
const ROUTINE: u64 = {
    let [a, b, c, d, e] = ROUTINE_THREAD_SIGNALS;
    1 << a | 1 << b | 1 << c | 1 << d | 1 << e
};

/// A signal and where it was sent, which are the flags of a [`Call::Signal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal {
    /// Its number.
    pub number: u32,
    /// As `kill` takes it: a process or thread, 0 for the sender's group, -1 for all, or the negated id of a group.
    pub target: i32,
}

impl Signal {
    /// As a target: the tracer could not tell which process a descriptor stands for.
    pub const UNKNOWN_TARGET: i32 = i32::MIN;

    /// Whether a call that sends the signal of this number is reported. Signal 0 only asks whether a process exists.
    #[inline(always)]
    pub fn is_reported(call: u8, number: u32) -> bool {
        number != 0 && !(call == Call::SignalThread as u8 && number < 64 && ROUTINE >> number & 1 != 0)
    }

    /// The signal as an event's flags.
    #[inline(always)]
    pub fn to_flags(self) -> u64 {
        u64::from(self.number) << 32 | u64::from(self.target as u32)
    }

    /// The signal that an event's flags describe.
    pub fn from_flags(flags: u64) -> Self {
        Self { number: (flags >> 32) as u32, target: flags as i32 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_routine_signal_is_left_out_only_for_a_thread() {
        for (call, number, expected) in [
            (Call::Signal, 15, true),
            (Call::Signal, 0, false),
            (Call::Signal, 23, true),
            (Call::SignalThread, 15, true),
            (Call::SignalThread, 0, false),
            (Call::SignalThread, 23, false),
            (Call::SignalDescriptor, 0, false),
            (Call::SignalDescriptor, 23, true),
        ] {
            assert_eq!(Signal::is_reported(call as u8, number), expected, "{call:?} {number}");
        }
    }
}
