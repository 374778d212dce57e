//! What the C calling convention gives a hook.

/// Every argument of a hooked function is an integer or a pointer, and is passed on as a whole register.
pub type Word = usize;

pub type Arguments = [Word; 8];
