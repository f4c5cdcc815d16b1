use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

/// An owner's intake that answers as a test tells it to, and notes what it is asked.
pub(crate) struct Impostor {
    pub(crate) url: String,
    requests: Arc<Mutex<Vec<(String, Instant)>>>,
}

impl Impostor {
    /// `answer` gets a request such as `GET /v1/jobs` and its body, and gives the body of a 200.
    pub(crate) fn start(answer: impl Fn(&str, Vec<u8>) -> Vec<u8> + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let impostor = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            requests: Arc::default(),
        };
        let requests = impostor.requests.clone();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (request, sent) = read_request(&stream);
                requests
                    .lock()
                    .unwrap()
                    .push((request.clone(), Instant::now()));
                let body = answer(&request, sent);
                let head = format!(
                    "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
                    body.len()
                );
                // The client may have gone.
                let _ = stream.write_all(&[head.as_bytes(), &body].concat());
            }
        });
        impostor
    }

    /// When each request that contains `text` had arrived.
    pub(crate) fn arrivals(&self, text: &str) -> Vec<Instant> {
        let requests = self.requests.lock().unwrap();
        let matching = requests.iter().filter(|(line, _)| line.contains(text));
        matching.map(|&(_, time)| time).collect()
    }
}

/// The method and the path, and the body.
fn read_request(stream: &TcpStream) -> (String, Vec<u8>) {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let lines = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let length = |line: &String| line.strip_prefix("content-length: ")?.parse().ok();
    let mut body = vec![0; lines.iter().find_map(length).unwrap_or(0)];
    reader.read_exact(&mut body).unwrap();
    let first = lines.first().map_or("", String::as_str);
    (first.trim_end_matches(" HTTP/1.1").to_owned(), body)
}
