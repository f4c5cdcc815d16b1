use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Instant;

use parking_lot::Mutex;

/// An owner's intake that answers as a test tells it to, and notes what it is asked.
pub(crate) struct Impostor {
    pub(crate) url: String,
    seen: Arc<Seen>,
}

#[derive(Default)]
struct Seen {
    requests: Mutex<Vec<(String, Instant)>>,
    open_connections: AtomicUsize,
}

impl Impostor {
    /// `answer` gets a request such as `GET /v1/jobs` and its body, and gives the body of a 200.
    pub(crate) fn start(answer: impl Fn(&str, Vec<u8>) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let impostor = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            seen: Arc::default(),
        };
        let seen = impostor.seen.clone();
        let serve = Arc::new(move |mut stream: TcpStream| {
            seen.open_connections.fetch_add(1, SeqCst);
            while let Some((request, sent)) = read_request(&stream) {
                let arrival = (request.clone(), Instant::now());
                seen.requests.lock().push(arrival);
                let body = answer(&request, sent);
                let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", body.len());
                // The client may have gone.
                let _ = stream.write_all(&[head.as_bytes(), &body].concat());
            }
            seen.open_connections.fetch_sub(1, SeqCst);
        });
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let serve = serve.clone();
                thread::spawn(move || serve(stream));
            }
        });
        impostor
    }

    /// The connections that clients have not closed yet. It closes none itself.
    pub(crate) fn open_connections(&self) -> usize {
        self.seen.open_connections.load(SeqCst)
    }

    /// When each request that contains `text` had arrived.
    pub(crate) fn arrivals(&self, text: &str) -> Vec<Instant> {
        let requests = self.seen.requests.lock();
        let matching = requests.iter().filter(|(line, _)| line.contains(text));
        matching.map(|&(_, time)| time).collect()
    }
}

/// The method and the path, and the body, unless the client has hung up.
fn read_request(stream: &TcpStream) -> Option<(String, Vec<u8>)> {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let lines = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let length = |line: &String| line.strip_prefix("content-length: ")?.parse().ok();
    let mut body = vec![0; lines.iter().find_map(length).unwrap_or(0)];
    reader.read_exact(&mut body).ok()?;
    Some((lines.first()?.strip_suffix(" HTTP/1.1")?.to_owned(), body))
}
