//! Finds a task's servers where their sockets may not be copied, as under Docker's default profile.

use std::{collections::BTreeSet, os::unix::fs::MetadataExt};

use nix::unistd::Pid;

use rage_system::process::listening_ports;

use crate::network::Address;

#[derive(Default)]
pub struct UnknownPorts {
    /// The inodes of TCP sockets that the task has asked to listen. The kernel lists one only once it does.
    sockets: BTreeSet<u64>,
    found: BTreeSet<u16>,
}

impl UnknownPorts {
    pub fn add(&mut self, thread: Pid, descriptor: u32) {
        let (socket, mut protocol) = (format!("/proc/{thread}/fd/{descriptor}"), [0; 32]);
        if rustix::fs::getxattr(&socket, "system.sockprotoname", &mut protocol).is_ok() && protocol.starts_with(b"TCP")
        {
            self.sockets.extend(std::fs::metadata(socket).map(|socket| socket.ino()));
        }
    }

    /// The port in an address that a thread is about to reach, if it has just turned out to be one of these.
    pub fn find(&mut self, thread: Pid, address: &[u8]) -> Option<u16> {
        let Address::Inet(address) = Address::decode(address).filter(|_| !self.sockets.is_empty())? else {
            return None;
        };
        let port = Some(address.port()).filter(|port| !self.found.contains(port))?;
        (listening_ports(&thread.to_string(), &self.sockets).contains(&port) && self.found.insert(port)).then_some(port)
    }
}
