//! The index that layout 2 keeps for each task: its recent pathsets, and the results of each.

use rage_cache::Stored;
use serde::{Deserialize, Serialize};

use crate::candidate::Short;

#[derive(Serialize, Deserialize)]
pub struct Index {
    /// The newest first.
    pub pathsets: Vec<Listed>,
    /// A record by which another machine explains a miss.
    pub example: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub struct Listed {
    /// Encoded.
    pub pathset: Vec<u8>,
    /// The weak and the strong fingerprint of each result with that pathset, newest first.
    pub results: Vec<(Short, Short)>,
}

impl Stored for Index {
    const KIND: u8 = b'N';
}
