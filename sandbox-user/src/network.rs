//! Tells the servers that a task started itself from those outside it.

use std::{
    collections::BTreeSet,
    net::{IpAddr, SocketAddr},
};

use bstr::{BString, ByteSlice};

/// Where a socket call is aimed.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Address {
    Inet(SocketAddr),
    Path(BString),
    /// A Linux socket name outside the file system.
    Abstract(BString),
}

impl Address {
    /// Decodes a `sockaddr`. `None` for one that reaches no server.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (head, rest) = bytes.split_first_chunk::<2>()?;
        let family = if cfg!(target_os = "macos") { head[1].into() } else { u16::from_ne_bytes(*head) };
        let ip: IpAddr = match i32::from(family) {
            libc::AF_INET => (*rest.get(2..)?.first_chunk::<4>()?).into(),
            libc::AF_INET6 => (*rest.get(6..)?.first_chunk::<16>()?).into(),
            libc::AF_UNIX if *rest.first()? == 0 => return Some(Self::Abstract(rest[1..].into())),
            libc::AF_UNIX => return Some(Self::Path(rest.split(|byte| *byte == 0).next()?.into())),
            _ => return None,
        };
        // Resolvers connect to port 0 to learn a route. Nothing is sent.
        let port = u16::from_be_bytes(*rest.first_chunk()?);
        (port != 0).then(|| Self::Inet(SocketAddr::new(ip.to_canonical(), port)))
    }
}

/// The C library asks these for user names and sends them log lines. Neither steers a build.
const SYSTEM_SOCKETS: [&str; 6] = [
    "/run/nscd/",
    "/run/systemd/userdb/",
    "/run/systemd/journal/",
    "/var/lib/sss/pipes/",
    "/var/run/nscd/",
    "/var/run/syslog",
];

#[derive(Default)]
pub(crate) struct Network {
    own_ports: BTreeSet<u16>,
    own_names: BTreeSet<BString>,
    contacted: BTreeSet<Address>,
}

impl Network {
    pub fn listen(&mut self, port: u16) {
        self.own_ports.insert(port);
    }

    pub fn bind_abstract(&mut self, name: BString) {
        self.own_names.insert(name);
    }

    pub fn contact(&mut self, address: Address) {
        // A port scan must not fill memory, and a few outside addresses already settle the matter.
        if self.contacted.len() < 1 << 17 {
            self.contacted.insert(address);
        }
    }

    /// Judged at the end, because a test may poll for its own server before that listens.
    pub fn outside_peers(&self) -> Vec<String> {
        let outside = self.contacted.iter().filter_map(|address| match address {
            Address::Inet(inet) => {
                let local = inet.ip().is_loopback() || inet.ip().is_unspecified();
                (!local || !self.own_ports.contains(&inet.port())).then(|| inet.to_string())
            }
            Address::Path(path) => {
                (!SYSTEM_SOCKETS.iter().any(|prefix| path.starts_with_str(prefix))).then(|| path.to_string())
            }
            Address::Abstract(name) => {
                (!self.own_names.contains(name)).then(|| format!("@{}", name.replace("\0", "").as_bstr()))
            }
        });
        outside.collect()
    }
}
