//! Servers on loopback: real ones as child processes, and small made-up ones.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
};

use super::wait_for;

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Killed when dropped.
pub struct Server(Child);

impl Server {
    pub fn start(command: &mut Command, port: u16) -> Self {
        let server = Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        wait_for("the server", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

pub struct Request {
    pub method: String,
    /// With the query.
    pub path: String,
    /// By names in lower case.
    pub headers: HashMap<String, String>,
    pub body: Vec<u8>,
}

/// A status, further header lines and a body. Status 0 breaks the connection.
pub type Response = (u16, String, Vec<u8>);

pub fn status(code: u16) -> Response {
    (code, String::new(), Vec::new())
}

/// Answers each request on a thread of its own. Returns its URL.
pub fn serve_requests(answer: impl Fn(Request) -> Response + Send + Sync + 'static) -> String {
    let (listener, answer) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(answer));
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let answer = answer.clone();
            std::thread::spawn(move || {
                let request = read_request(&stream)?;
                let is_head = request.method == "HEAD";
                let (status, headers, body) = Some(answer(request)).filter(|(status, ..)| *status != 0)?;
                let length = body.len();
                write!(stream, "HTTP/1.1 {status} -\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n")
                    .ok()?;
                stream.write_all(if is_head { &[] } else { &body }).ok()
            });
        }
    });
    url
}

/// Answers each method, path and body with a status and a body.
pub fn serve(answer: impl Fn(&str, &str, Vec<u8>) -> (u16, Vec<u8>) + Send + Sync + 'static) -> String {
    serve_requests(move |request| {
        let (status, body) = answer(&request.method, &request.path, request.body);
        (status, String::new(), body)
    })
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let head: Vec<String> = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let pairs = head.iter().filter_map(|line| line.split_once(": "));
    let headers: HashMap<_, _> = pairs.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
    let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    let mut words = head.first()?.split(' ').map(str::to_owned);
    Some(Request { method: words.next()?, path: words.next()?, headers, body })
}

/// Objects by path, as a Turborepo server or a bucket keeps them, and the requests for them.
#[derive(Default)]
pub struct Objects {
    pub kept: Mutex<HashMap<String, Vec<u8>>>,
    pub requests: Mutex<Vec<Request>>,
}

impl Objects {
    pub fn answer(&self, request: Request) -> Response {
        let mut kept = self.kept.lock().unwrap();
        let headers = "ETag: x\r\nLast-Modified: Thu, 01 Jan 2026 00:00:00 GMT\r\n".to_owned();
        let response = if request.method == "PUT" {
            kept.insert(request.path.clone(), request.body.clone());
            (200, headers, Vec::new())
        } else {
            kept.get(&request.path).map_or(status(404), |body| (200, headers, body.clone()))
        };
        self.requests.lock().unwrap().push(request);
        response
    }

    /// Serves them, unless `interpose` answers first.
    pub fn serve(
        interpose: impl Fn(&Self, &Request) -> Option<Response> + Send + Sync + 'static,
    ) -> (String, Arc<Self>) {
        let objects = Arc::new(Self::default());
        let served = objects.clone();
        (serve_requests(move |request| interpose(&served, &request).unwrap_or_else(|| served.answer(request))), objects)
    }

    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}
