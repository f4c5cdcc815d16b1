//! Who may keep a connection open, when not everyone can.
//!
//! Opening one costs a client nothing, so refusing the newest would let one client shut all others
//! out. Instead a newcomer takes the place of a *spare* connection: one with no request under way,
//! whose client hasn't shown who it is. The network that has most of those gives up its oldest.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::IpAddr;
use std::sync::Arc;

use axum::http::StatusCode;
use parking_lot::Mutex;
use sigdb_api::Problem;
use tokio_util::sync::CancellationToken;

use super::network_of;

/// However small the server, a known client may have this many.
const LEAST_SHARE: usize = 8;

/// The connections of one server.
#[derive(Clone)]
pub(super) struct Seats(Arc<Mutex<SeatingPlan>>);

#[derive(Default)]
struct SeatingPlan {
    /// The most connections that one known client may have.
    share: usize,
    /// Connections are numbered as they come.
    last: u64,
    /// By number, the name of each connection's client, where that is known.
    clients: HashMap<u64, String>,
    /// By name, how many each client has.
    held: HashMap<String, usize>,
    spare: HashMap<IpAddr, Spare>,
    /// For each network in `spare`, its count and its oldest. The last here is the next to give way.
    ranks: BTreeSet<(usize, Reverse<u64>, IpAddr)>,
}

/// One network's spare connections by number, each with what closes it.
type Spare = BTreeMap<u64, CancellationToken>;

impl SeatingPlan {
    fn change_spare(&mut self, network: IpAddr, change: impl FnOnce(&mut Spare)) {
        let rank = |spare: &Spare| Some((spare.len(), Reverse(*spare.keys().next()?), network));
        let mut spare = self.spare.remove(&network).unwrap_or_default();
        if let Some(rank) = rank(&spare) {
            self.ranks.remove(&rank);
        }
        change(&mut spare);
        if let Some(rank) = rank(&spare) {
            self.ranks.insert(rank);
            self.spare.insert(network, spare);
        }
    }

    /// Makes a connection neither spare nor any client's.
    fn clear(&mut self, seat: &SeatState) {
        self.change_spare(seat.network, |spare| drop(spare.remove(&seat.number)));
        if let Some(client) = self.clients.remove(&seat.number) {
            self.held.entry(client).and_modify(|held| *held -= 1);
        }
    }
}

impl Seats {
    /// A known client may have a quarter of the `connections`.
    pub(super) fn new(connections: usize) -> Self {
        let share = LEAST_SHARE.max(connections / 4);
        Self(Arc::new(Mutex::new(SeatingPlan {
            share,
            ..SeatingPlan::default()
        })))
    }

    /// A seat for a new connection, which starts as spare.
    pub(super) fn add(&self, peer: IpAddr) -> Seat {
        let number = {
            let mut plan = self.0.lock();
            plan.last += 1;
            plan.last
        };
        let seat = Seat(Arc::new(SeatState {
            seats: self.clone(),
            number,
            network: network_of(peer),
            close: CancellationToken::new(),
        }));
        seat.give_way();
        seat
    }

    /// Closes a spare connection. Gives whether there was one.
    pub(super) fn evict(&self) -> bool {
        let mut plan = self.0.lock();
        let Some(&(.., network)) = plan.ranks.last() else {
            return false;
        };
        plan.change_spare(network, |spare| {
            spare
                .pop_first()
                .iter()
                .for_each(|(_, close)| close.cancel())
        });
        true
    }
}

/// A connection's place at a [`HttpServer`](super::HttpServer). Handlers find it as an `Extension<Seat>`.
#[derive(Clone)]
pub struct Seat(Arc<SeatState>);

struct SeatState {
    seats: Seats,
    number: u64,
    network: IpAddr,
    close: CancellationToken,
}

impl Seat {
    /// Keeps the connection for a client that has shown who it is, while its answer is sent and until
    /// its next request. Fails if that client has its share of the connections already.
    pub fn claim(&self, client: &str) -> Result<(), Problem> {
        let mut plan = self.0.seats.0.lock();
        plan.clear(&self.0);
        let share = plan.share;
        let held = plan.held.entry(client.into()).or_default();
        if *held >= share {
            let detail = format!("you have {share} connections open, which is the most allowed");
            let problem = Problem::new(
                StatusCode::TOO_MANY_REQUESTS,
                "too_many_connections",
                detail,
            );
            return Err(problem.retry_after(1));
        }
        *held += 1;
        plan.clients.insert(self.0.number, client.into());
        Ok(())
    }

    /// Lets the connection be closed if its place is needed, even with a request under way. One that
    /// is claimed stays.
    pub fn give_way(&self) {
        let SeatState {
            seats,
            number,
            network,
            close,
        } = &*self.0;
        let mut plan = seats.0.lock();
        if !plan.clients.contains_key(number) && !close.is_cancelled() {
            plan.change_spare(*network, |spare| drop(spare.insert(*number, close.clone())));
        }
    }

    /// Keeps the connection while a request is handled. A proxy may send anyone's on it, so an
    /// earlier claim ends.
    pub(super) fn begin_request(&self) {
        self.0.seats.0.lock().clear(&self.0);
    }

    /// Runs the connection, until it ends or its place is taken.
    pub(super) async fn occupy<T>(&self, connection: impl Future<Output = T>) -> Option<T> {
        self.0.close.run_until_cancelled(connection).await
    }
}

impl Drop for SeatState {
    fn drop(&mut self) {
        self.seats.0.lock().clear(self);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_network_with_most_spare_connections_loses_its_oldest() {
        let seats = Seats::new(512);
        let peers = [
            "10.0.0.1",
            "2001:db8::1",
            "2001:db8::2",
            "2001:db8::3",
            "2001:db8::4",
        ];
        let mut all = Vec::from_iter(peers.map(|peer| seats.add(peer.parse().unwrap())));
        all[1].claim("lab").unwrap();
        all[2].begin_request();
        let closed =
            |all: &[Seat]| Vec::from_iter((0..5).filter(|&i| all[i].0.close.is_cancelled()));
        for expected in [&[3][..], &[0, 3], &[0, 3, 4]] {
            assert!(seats.evict());
            assert_eq!(closed(&all), expected);
        }
        assert!(!seats.evict());

        all.clear();
        let plan = seats.0.lock();
        assert!(plan.clients.is_empty() && plan.spare.is_empty() && plan.held["lab"] == 0);
    }
}
