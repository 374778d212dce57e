//! Tells when a server is ready for the tasks that depend on it.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpStream, ToSocketAddrs},
    time::{Duration, Instant},
};

use bstr::ByteSlice;
use rage_graph::Task;
use rage_system::process::Family;
use rage_workspace::Ready;
use regex_lite::Regex;

const DEFAULT_TIMEOUT: u32 = 60;
const CONNECT: Duration = Duration::from_secs(1);
/// How much of its latest output a pattern is tried on.
const TAIL: usize = 8 << 10;

/// What is known of one start of a server.
pub struct Readiness {
    settings: Ready,
    /// `None` once it has matched.
    pattern: Option<Regex>,
    tail: Vec<u8>,
    began: Instant,
    /// When it last printed or computed, and the processor time that it had used by then.
    active: (Instant, u64),
}

/// What a look at a server showed.
pub enum Verdict {
    NotYet,
    Ready,
    /// It is past its time, and this is what it has not done.
    Late(String),
}

/// The host with its port, and the path.
fn split_url(url: &str) -> Option<(String, &str)> {
    let rest =
        url.strip_prefix("http://").filter(|rest| !rest.contains(|it: char| it.is_whitespace() || it.is_control()))?;
    let (host, path) = rest.find('/').map_or((rest, "/"), |at| rest.split_at(at));
    let has_port = host.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
    Some((if has_port { host.to_owned() } else { format!("{host}:80") }, path))
}

fn connect(host: &str) -> Option<TcpStream> {
    host.to_socket_addrs().ok()?.find_map(|address| TcpStream::connect_timeout(&address, CONNECT).ok())
}

fn status(url: &str, patience: Duration) -> Option<u16> {
    let (host, path) = split_url(url)?;
    let mut stream = connect(&host)?;
    stream.set_read_timeout(Some(patience)).ok()?;
    stream.write_all(format!("GET {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").as_bytes()).ok()?;
    BufReader::new(stream).lines().next()?.ok()?.split(' ').nth(1)?.parse().ok()
}

impl Readiness {
    /// On failure, says what is wrong with the task's `ready`.
    pub fn new(task: &Task) -> Result<Self, String> {
        let settings = task.settings.ready.clone().unwrap_or_default();
        if let Some(url) = settings.url.as_ref().filter(|url| split_url(url).is_none()) {
            return Err(format!("`{url}` is no http:// address; for any other, give `port`"));
        }
        let compile =
            |pattern: &String| Regex::new(&format!("(?m){pattern}")).map_err(|error| format!("`{pattern}`: {error}"));
        let pattern = settings.log.as_ref().map(compile).transpose()?;
        Ok(Self { pattern, settings, tail: Vec::new(), began: Instant::now(), active: (Instant::now(), 0) })
    }

    /// Whether the config says how to tell. Running out of time is then a failure.
    pub fn is_explicit(&self) -> bool {
        self.settings != Ready::default()
    }

    /// Takes in output that has no colours.
    pub fn hear(&mut self, text: &[u8]) {
        self.active.0 = Instant::now();
        if let Some(pattern) = &self.pattern {
            self.tail.extend(text);
            self.pattern = (!pattern.is_match(&self.tail.to_str_lossy())).then(|| pattern.clone());
            self.tail.drain(..self.tail.len().saturating_sub(TAIL));
        }
    }

    /// With no config, a server is ready once it listens. A watcher never does, and is ready when it has been `idle`.
    pub fn check(&mut self, family: &Family, listens: bool, idle: Duration) -> Verdict {
        let Ready { port, url, log, timeout } = &self.settings;
        let limit = Duration::from_secs(timeout.unwrap_or(DEFAULT_TIMEOUT).into());
        let used = family.processor_time();
        // A watcher that polls uses a little all the time.
        if used.abs_diff(self.active.1) > 5 + self.active.0.elapsed().as_millis() as u64 / 100 {
            self.active = (Instant::now(), used);
        }
        let lacking = if self.pattern.is_some() {
            log.as_ref().map(|pattern| format!("print `{pattern}`"))
        } else if port.is_some_and(|port| {
            connect(&format!("localhost:{port}")).or_else(|| connect(&format!("[::1]:{port}"))).is_none()
        }) {
            port.map(|port| format!("listen on port {port}"))
        } else if url.as_ref().is_some_and(|url| status(url, CONNECT * 5).is_none_or(|status| status >= 400)) {
            url.as_ref().map(|url| format!("answer at {url}"))
        } else {
            let is_told = port.is_some() || url.is_some() || log.is_some();
            (!is_told && !listens && (timeout.is_some() || self.active.0.elapsed() < idle))
                .then(|| "listen on a port".to_owned())
        };
        match lacking {
            None => Verdict::Ready,
            Some(deed) if self.began.elapsed() > limit => {
                Verdict::Late(format!("did not {deed} in {} s", limit.as_secs()))
            }
            Some(_) => Verdict::NotYet,
        }
    }
}
