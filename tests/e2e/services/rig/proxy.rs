use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

use parking_lot::Mutex;

/// A link on loopback that can be cut.
pub(crate) struct Proxy {
    /// The URL that it was made from, through the proxy.
    pub(crate) url: String,
    pub(crate) state: Arc<State>,
}

#[derive(Default)]
pub(crate) struct State {
    target: Mutex<String>,
    open: Mutex<Vec<TcpStream>>,
    down: AtomicBool,
    /// If not 0, the first connection whose client has sent this much is cut.
    pub(crate) cut_upload_at: AtomicUsize,
    /// If set, the next answer that starts with `HTTP/1.1 202` is lost, and its connection cut.
    pub(crate) lose_acceptance: AtomicBool,
    /// A text, and how often it may still pass. After that, it and all that follows it is held back.
    hold_at: Mutex<Option<(&'static str, usize)>>,
    is_holding: AtomicBool,
    /// If there is a buffer, it gets all that passes, in both directions.
    tap: Mutex<Option<Vec<u8>>>,
}

impl Proxy {
    pub(crate) fn to(url: &str) -> Self {
        let target = url
            .split(['/', '@'])
            .find(|part| part.starts_with("localhost:") || part.starts_with("127.0.0.1:"))
            .unwrap()
            .to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self {
            url: url.replace(&target, &listener.local_addr().unwrap().to_string()),
            state: Arc::default(),
        };
        proxy.point_to(&target);
        let state = proxy.state.clone();
        thread::spawn(move || {
            for client in listener
                .incoming()
                .flatten()
                .filter(|_| !state.down.load(SeqCst))
            {
                let Ok(server) = TcpStream::connect(&*state.target.lock()) else {
                    continue;
                };
                for (from, to, upward) in [(&client, &server, true), (&server, &client, false)] {
                    let [from, to] = [from, to].map(|stream| stream.try_clone().unwrap());
                    let state = state.clone();
                    to.set_nodelay(true).unwrap();
                    thread::spawn(move || state.carry(from, to, upward));
                }
                let mut open = state.open.lock();
                open.retain(|stream| stream.peer_addr().is_ok());
                open.push(client);
            }
        });
        proxy
    }

    pub(crate) fn point_to(&self, address: &str) {
        *self.state.target.lock() = address.into();
    }

    /// Lets one direction of a connection go dead just before the `nth` time, from 1, that it has `text`.
    pub(crate) fn hold_at(&self, text: &'static str, nth: usize) {
        *self.state.hold_at.lock() = Some((text, nth - 1));
        self.state.is_holding.store(false, SeqCst);
    }

    pub(crate) fn tapped(self) -> Self {
        *self.state.tap.lock() = Some(Vec::new());
        self
    }

    /// All that has passed since it was tapped.
    pub(crate) fn carried(&self) -> Vec<u8> {
        self.state.tap.lock().clone().unwrap()
    }

    pub(crate) fn has_carried(&self, text: &str) -> bool {
        memchr::memmem::find(&self.carried(), text.as_bytes()).is_some()
    }

    pub(crate) fn is_holding(&self) -> bool {
        self.state.is_holding.load(SeqCst)
    }

    /// While it is down, new connections are closed at once.
    pub(crate) fn set_down(&self, down: bool) {
        self.state.down.store(down, SeqCst);
    }

    pub(crate) fn cut(&self) {
        self.state
            .open
            .lock()
            .drain(..)
            .for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}

impl State {
    fn hold_from(&self, bytes: &[u8]) -> Option<usize> {
        let mut hold_at = self.hold_at.lock();
        let (text, passes) = hold_at.as_mut()?;
        let place = memchr::memmem::find(bytes, text.as_bytes())?;
        if *passes == 0 {
            return hold_at.take().map(|_| place);
        }
        *passes -= 1;
        None
    }

    fn carry(&self, mut from: TcpStream, mut to: TcpStream, upward: bool) {
        let (mut buffer, mut carried) = (vec![0; 1 << 16], 0);
        while let Ok(len @ 1..) = from.read(&mut buffer) {
            carried += len;
            self.tap
                .lock()
                .iter_mut()
                .for_each(|tap| tap.extend(&buffer[..len]));
            if let Some(before) = self.hold_from(&buffer[..len]) {
                let _ = to.write_all(&buffer[..before]);
                self.is_holding.store(true, SeqCst);
                let _ = std::io::copy(&mut from, &mut std::io::sink());
                break;
            }
            let cut = match upward {
                true => self
                    .cut_upload_at
                    .fetch_update(SeqCst, SeqCst, |at| (at > 0 && carried >= at).then_some(0))
                    .is_ok(),
                false => {
                    buffer.starts_with(b"HTTP/1.1 202") && self.lose_acceptance.swap(false, SeqCst)
                }
            };
            if cut || to.write_all(&buffer[..len]).is_err() {
                break;
            }
        }
        [from, to]
            .iter()
            .for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}
