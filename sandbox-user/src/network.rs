//! Tells the servers that a task started itself from those outside it.

use std::{
    cell::LazyCell,
    collections::{BTreeMap, BTreeSet},
    net::{IpAddr, Ipv6Addr, SocketAddr},
};

use bstr::{BString, ByteSlice};
use rage_model::ProcessId;

use crate::trace::public_name;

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
    #[cfg(unix)]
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

/// The C library asks these for the names of users and hosts, and sends them log lines. Neither steers a build.
const SYSTEM_SOCKETS: [&str; 7] = [
    "/run/nscd/",
    "/run/systemd/userdb/",
    "/run/systemd/journal/",
    "/var/lib/sss/pipes/",
    "/var/run/mDNSResponder",
    "/var/run/nscd/",
    "/var/run/syslog",
];

/// Chromium connects a datagram socket to this address, and musl to the highest port, only to learn of a route.
const CHROMIUM_PROBE: SocketAddr =
    SocketAddr::new(IpAddr::V6(Ipv6Addr::new(0x2001, 0x4860, 0x4860, 0, 0, 0, 0, 0x8888)), 443);
const MUSL_PROBE_PORT: u16 = 65535;

/// The counters that move when a datagram is sent, a connection is opened, or either finds no route.
const COUNTERS: [&str; 8] = [
    "OutDatagrams",
    "ActiveOpens",
    "OutNoRoutes",
    "OutEchos",
    "SndbufErrors",
    "Udp6OutDatagrams",
    "Ip6OutNoRoutes",
    "Icmp6OutEchos",
];

/// The sum of those counters for this machine. `None` where the kernel does not tell.
fn attempts_to_send() -> Option<u64> {
    let tables = std::fs::read_to_string("/proc/net/snmp").ok()?;
    let lines: Vec<&str> = tables.lines().collect();
    let pairs = lines.chunks_exact(2).flat_map(|table| table[0].split(' ').zip(table[1].split(' ')));
    let ipv6 = std::fs::read_to_string("/proc/net/snmp6").unwrap_or_default();
    let counters = pairs.chain(ipv6.lines().filter_map(|line| line.split_once(char::is_whitespace)));
    counters.filter(|(name, _)| COUNTERS.contains(name)).map(|(_, count)| count.trim().parse::<u64>().ok()).sum()
}

pub(crate) struct Network {
    /// [`attempts_to_send`] before the task started.
    earlier_attempts: Option<u64>,
    own_ports: BTreeSet<u16>,
    own_names: BTreeSet<BString>,
    /// Each with the first process that did.
    contacted: BTreeMap<Address, ProcessId>,
}

impl Network {
    pub fn new() -> Self {
        Self {
            earlier_attempts: attempts_to_send(),
            own_ports: BTreeSet::new(),
            own_names: BTreeSet::new(),
            contacted: BTreeMap::new(),
        }
    }

    pub fn listen(&mut self, port: u16) {
        self.own_ports.insert(port);
    }

    pub fn bind_abstract(&mut self, name: BString) {
        self.own_names.insert(name);
    }

    pub fn contact(&mut self, address: Address, process: ProcessId) {
        // A port scan must not fill memory, and a few outside addresses already settle the matter.
        if self.contacted.len() < 1 << 17 {
            self.contacted.entry(address).or_insert(process);
        }
    }

    /// Judged at the end, because a test may poll for its own server before that listens.
    pub fn outside_peers(&self) -> (Vec<String>, Vec<ProcessId>) {
        // A write to a connected socket is not traced, but the kernel counts it. Others' traffic only leaves the doubt.
        let is_silent =
            LazyCell::new(|| self.earlier_attempts.is_some() && self.earlier_attempts == attempts_to_send());
        let if_outside = |address: &Address| match address {
            Address::Inet(inet) => {
                let local = inet.ip().is_loopback() || inet.ip().is_unspecified();
                let is_own = local && self.own_ports.contains(&inet.port());
                let is_probe = || *inet == CHROMIUM_PROBE || inet.port() == MUSL_PROBE_PORT || *is_silent;
                (!is_own && !is_probe()).then(|| inet.to_string())
            }
            Address::Path(path) => {
                let public = public_name(path);
                (!SYSTEM_SOCKETS.iter().any(|prefix| public.starts_with_str(prefix))).then(|| path.to_string())
            }
            Address::Abstract(name) => {
                (!self.own_names.contains(name)).then(|| format!("@{}", name.replace("\0", "").as_bstr()))
            }
        };
        self.contacted.iter().filter_map(|(address, process)| Some((if_outside(address)?, *process))).unzip()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_lookup_on_macos_reaches_no_peer() {
        let mut network = Network::new();
        for path in ["/private/var/run/mDNSResponder", "/private/var/run/syslog", "/private/var/run/docker.sock"] {
            network.contact(Address::Path(path.into()), ProcessId::UNKNOWN);
        }
        assert_eq!(network.outside_peers().0, ["/private/var/run/docker.sock"]);
    }
}
