//! The link to a Ray cluster: `glue.py`, in the user's Python.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    os::unix::process::CommandExt,
    process::{ChildStdin, Command, Stdio},
    sync::Arc,
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender};
use foldhash::HashMap;
use parking_lot::Mutex;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// What the glue says about one order.
pub enum Event {
    /// A node took it. This comes again if that node dies.
    Started(String),
    /// A line from `rage worker`.
    Answer(String),
    Ended,
    /// Ray gave up on this order.
    Lost(String),
    /// The cluster has no node that could take it yet.
    Idle,
    /// No order can succeed.
    Broken(String),
}

#[derive(Default)]
struct Orders {
    last: u64,
    open: HashMap<u64, Sender<Event>>,
    /// Why the glue ended.
    ended: Option<String>,
}

/// Dropping it cancels what still runs.
pub struct Ray {
    input: Mutex<ChildStdin>,
    orders: Arc<Mutex<Orders>>,
}

impl Ray {
    pub fn connect(address: &str) -> Result<Self, String> {
        // Ray's client would go on trying for minutes.
        let reach = || -> std::io::Result<TcpStream> {
            let addresses = address.trim_start_matches("ray://").to_socket_addrs()?;
            let tries = addresses.map(|address| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
            tries.reduce(Result::or).unwrap_or(Err(std::io::ErrorKind::NotFound.into()))
        };
        reach().map_err(|error| format!("cannot reach it: {error}"))?;
        let python = std::env::var_os("RAGE_PYTHON").unwrap_or_else(|| "python3".into());
        let mut command = Command::new(&python);
        // Away from the workspace, whose folders Python would otherwise take for modules.
        command.args(["-c", include_str!("glue.py"), address, env!("CARGO_PKG_VERSION")]).current_dir("/");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0);
        let mut glue = command.spawn().map_err(|error| format!("cannot start {}: {error}", python.display()))?;
        let (Some(input), Some(output), Some(mut errors)) = (glue.stdin.take(), glue.stdout.take(), glue.stderr.take())
        else {
            unreachable!("all three are piped")
        };
        let orders = Arc::new(Mutex::new(Orders::default()));
        let complaints = std::thread::spawn(move || {
            let mut text = Vec::new();
            _ = errors.read_to_end(&mut text);
            String::from_utf8_lossy(&text).trim().lines().last().unwrap_or("the connection ended").to_owned()
        });
        let shared = orders.clone();
        std::thread::spawn(move || {
            for line in BufReader::new(output).lines().map_while(Result::ok) {
                deliver(&shared, &line);
            }
            let mut cause = complaints.join().unwrap_or_default();
            if cause.contains("No module named") {
                cause += "; run `pip install 'ray[client]'`, or set RAGE_PYTHON";
            }
            _ = glue.wait();
            let mut orders = shared.lock();
            for (_, sender) in orders.open.drain() {
                _ = sender.send(Event::Broken(cause.clone()));
            }
            orders.ended = Some(cause);
        });
        Ok(Self { input: Mutex::new(input), orders })
    }

    pub fn submit(&self, order: &str) -> Receiver<Event> {
        let (sender, events) = crossbeam_channel::unbounded();
        let number = {
            let orders = &mut *self.orders.lock();
            if let Some(cause) = &orders.ended {
                _ = sender.send(Event::Broken(cause.clone()));
            }
            orders.last += 1;
            orders.open.insert(orders.last, sender);
            orders.last
        };
        // If the glue has ended, its reader says why.
        _ = self.input.lock().write_all(format!("{number} {order}\n").as_bytes());
        events
    }
}

fn deliver(orders: &Mutex<Orders>, line: &str) {
    let mut words = line.splitn(3, ' ');
    let number = words.next().and_then(|number| number.parse().ok());
    let kind = words.next();
    let rest = words.next().unwrap_or_default().to_owned();
    let event = match kind {
        Some("start") => Event::Started(rest),
        Some("answer") => Event::Answer(rest),
        Some("end") => Event::Ended,
        Some("lost") => Event::Lost(rest),
        Some("idle") => Event::Idle,
        _ => Event::Broken(rest),
    };
    // What concerns no order goes to the first.
    if let Some(sender) = orders.lock().open.get(&number.unwrap_or(0).max(1)) {
        _ = sender.send(event);
    }
}
