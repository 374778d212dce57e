//! The link to a Ray cluster: `glue.py`, in the user's Python.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    process::{ChildStdin, Command, Stdio},
    sync::Arc,
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender};
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_model::OrLog;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const RECONNECT_VARIABLE: &str = "RAY_CLIENT_RECONNECT_GRACE_PERIOD";

/// What the glue says about one order.
#[derive(Clone)]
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
    /// No order can succeed, for a reason that the user must mend.
    Broken(String),
    /// The cluster worked, and can no longer take orders.
    Gone(String),
}

#[derive(Default)]
struct Orders {
    last: u64,
    open: HashMap<u64, Sender<Event>>,
    is_connected: bool,
    /// What every order gets from now on.
    ending: Option<Event>,
}

impl Orders {
    fn end(&mut self, event: Event) {
        let event = self.ending.get_or_insert(event);
        for (_, sender) in self.open.drain() {
            sender.send(event.clone()).or_log("pass on an event");
        }
    }
}

/// An order that has been sent.
pub struct Ticket {
    number: u64,
    pub events: Receiver<Event>,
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
        // A client would go on trying to reach a dead head for half a minute.
        if std::env::var_os(RECONNECT_VARIABLE).is_none() {
            command.env(RECONNECT_VARIABLE, "5");
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        rage_system::process::lead_group(&mut command);
        let mut glue = command.spawn().map_err(|error| format!("cannot start {}: {error}", python.display()))?;
        let (Some(input), Some(output), Some(mut errors)) = (glue.stdin.take(), glue.stdout.take(), glue.stderr.take())
        else {
            unreachable!("all three are piped")
        };
        let orders = Arc::new(Mutex::new(Orders::default()));
        let complaints = std::thread::spawn(move || {
            let mut text = Vec::new();
            errors.read_to_end(&mut text).or_log("read Ray's errors");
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
            glue.wait().or_log("wait for the connection to Ray");
            let mut orders = shared.lock();
            let ending = match orders.is_connected {
                true => Event::Gone(format!("the connection to its head broke ({cause})")),
                false => Event::Broken(cause),
            };
            orders.end(ending);
        });
        Ok(Self { input: Mutex::new(input), orders })
    }

    pub fn submit(&self, order: &str) -> Ticket {
        let (sender, events) = crossbeam_channel::unbounded();
        let number = {
            let orders = &mut *self.orders.lock();
            if let Some(ending) = &orders.ending {
                sender.send(ending.clone()).or_log("pass on an event");
                return Ticket { number: 0, events };
            }
            orders.last += 1;
            orders.open.insert(orders.last, sender);
            orders.last
        };
        self.tell(number, order);
        Ticket { number, events }
    }

    pub fn cancel(&self, ticket: &Ticket) {
        self.tell(ticket.number, "cancel");
    }

    fn tell(&self, number: u64, message: &str) {
        // If the glue has ended, its reader says why.
        self.input.lock().write_all(format!("{number} {message}\n").as_bytes()).or_log("write to Ray");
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
        Some("ready") => return orders.lock().is_connected = true,
        Some("deserted") => return orders.lock().end(Event::Gone("it has no worker".into())),
        _ => Event::Broken(rest),
    };
    // What concerns no order goes to the first.
    if let Some(sender) = orders.lock().open.get(&number.unwrap_or(0).max(1)) {
        sender.send(event).or_log("pass on an event");
    }
}
