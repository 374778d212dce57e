//! Where a result holds.

use crate::{PortablePathBuf, Refusal};

/// Where a result may be served. It is the least that any of the run's accesses allows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reach {
    /// On any machine, because the task is `portable` and made no native binary.
    Anywhere,
    /// In any checkout on a machine with the same system.
    SameSystem,
    /// Only in this checkout, because the run used state at this path that no other checkout will have.
    ThisCheckout(PortablePathBuf),
    /// It is not stored.
    Nowhere(Refusal),
}

impl Reach {
    fn width(&self) -> u8 {
        match self {
            Self::Nowhere(_) => 0,
            Self::ThisCheckout(_) => 1,
            Self::SameSystem => 2,
            Self::Anywhere => 3,
        }
    }

    /// Narrows the reach to `other`. Of two reasons for the same reach, the first is kept.
    pub fn limit_to(&mut self, other: Self) {
        if other.width() < self.width() {
            *self = other;
        }
    }

    /// Whether another checkout could use the result.
    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Anywhere | Self::SameSystem)
    }

    /// Why the result is not stored, if it is not.
    pub fn refusal(&self) -> Option<&Refusal> {
        if let Self::Nowhere(refusal) = self { Some(refusal) } else { None }
    }
}
