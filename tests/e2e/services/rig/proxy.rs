use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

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
    /// While set, new connections are closed at once.
    pub(crate) down: AtomicBool,
    /// If not 0, the first connection whose client has sent this much is cut.
    pub(crate) cut_upload_at: AtomicUsize,
    /// If set, the next answer that starts with `HTTP/1.1 202` is lost, and its connection cut.
    pub(crate) lose_acceptance: AtomicBool,
    /// A text, and how often it may still pass. After that, it and all that follows it is held back.
    hold_at: Mutex<Option<(&'static str, usize)>>,
    pub(crate) is_holding: AtomicBool,
    /// If there is a buffer, it gets all that passes, in both directions.
    pub(crate) tap: Mutex<Option<Vec<u8>>>,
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
                let Ok(server) = TcpStream::connect(&*state.target.lock().unwrap()) else {
                    continue;
                };
                for (from, to, upward) in [(&client, &server, true), (&server, &client, false)] {
                    let (from, to, state) = (
                        from.try_clone().unwrap(),
                        to.try_clone().unwrap(),
                        state.clone(),
                    );
                    to.set_nodelay(true).unwrap();
                    thread::spawn(move || state.carry(from, to, upward));
                }
                let mut open = state.open.lock().unwrap();
                open.retain(|stream| stream.peer_addr().is_ok());
                open.push(client);
            }
        });
        proxy
    }

    pub(crate) fn point_to(&self, address: &str) {
        *self.state.target.lock().unwrap() = address.into();
    }

    /// Lets one direction of a connection go dead just before the `nth` time, from 1, that it has `text`.
    pub(crate) fn hold_at(&self, text: &'static str, nth: usize) {
        *self.state.hold_at.lock().unwrap() = Some((text, nth - 1));
        self.state.is_holding.store(false, SeqCst);
    }

    pub(crate) fn tapped(self) -> Self {
        *self.state.tap.lock().unwrap() = Some(Vec::new());
        self
    }

    /// Whether `text` has passed since it was tapped.
    pub(crate) fn has_carried(&self, text: &str) -> bool {
        let tap = self.state.tap.lock().unwrap();
        memchr::memmem::find(tap.as_ref().unwrap(), text.as_bytes()).is_some()
    }

    pub(crate) fn cut(&self) {
        self.state
            .open
            .lock()
            .unwrap()
            .drain(..)
            .for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}

impl State {
    fn hold_from(&self, bytes: &[u8]) -> Option<usize> {
        let mut hold_at = self.hold_at.lock().unwrap();
        let (text, passes) = hold_at.as_mut()?;
        let place = memchr::memmem::find(bytes, text.as_bytes())?;
        match passes.checked_sub(1) {
            Some(left) => {
                *passes = left;
                None
            }
            None => hold_at.take().map(|_| place),
        }
    }

    fn carry(&self, mut from: TcpStream, mut to: TcpStream, upward: bool) {
        let (mut buffer, mut carried) = (vec![0; 1 << 16], 0);
        while let Ok(len @ 1..) = from.read(&mut buffer) {
            carried += len;
            self.tap
                .lock()
                .unwrap()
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
