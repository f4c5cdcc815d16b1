//! HTTP by hand, so that a test can send just what it means to.

use std::io::{self, Read, Write};
use std::net::TcpStream;

use serde_json::Value;

pub(crate) struct Reply {
    pub(crate) status: u16,
    /// In lower case.
    pub(crate) head: String,
    pub(crate) body: Vec<u8>,
}

/// Sends the head of a request such as `GET /`, whose body is to have `len` bytes.
pub(crate) fn begin_request(
    address: &str,
    line: &str,
    headers: &str,
    len: usize,
) -> io::Result<TcpStream> {
    let mut stream = TcpStream::connect(address)?;
    let host = if headers.contains("Host:") {
        String::new()
    } else {
        format!("Host: {address}\r\n")
    };
    stream.write_all(
        format!(
            "{line} HTTP/1.1\r\n{host}Connection: close\r\nContent-Length: {len}\r\n{headers}\r\n"
        )
        .as_bytes(),
    )?;
    Ok(stream)
}

pub(crate) fn request(address: &str, line: &str, headers: &str, body: &[u8]) -> io::Result<Reply> {
    let mut stream = begin_request(address, line, headers, body.len())?;
    // A server may answer and close before it has read everything.
    let _ = stream.write_all(body);
    Reply::read(&mut stream)
}

impl Reply {
    pub(crate) fn read(stream: &mut TcpStream) -> io::Result<Self> {
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            let mut byte = [0];
            stream.read_exact(&mut byte)?;
            head.extend(byte);
        }
        let head = String::from_utf8_lossy(&head).to_lowercase();
        let mut reply = Self {
            status: head[9..12].parse().unwrap(),
            head,
            body: Vec::new(),
        };
        reply.body = vec![
            0;
            reply
                .header("content-length")
                .map_or(0, |len| len.parse().unwrap())
        ];
        stream.read_exact(&mut reply.body)?;
        Ok(reply)
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub(crate) fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// Gives its detail.
    #[track_caller]
    pub(crate) fn expect_problem(&self, status: u16, code: &str) -> String {
        let problem = self.expect(status);
        assert_eq!(
            (self.header("content-type"), &problem["code"]),
            (Some("application/problem+json"), &code.into())
        );
        problem["detail"].as_str().unwrap().to_owned()
    }
}
