//! The list of every query that takes room in the store.
//!
//! It is one value, so the caps on jobs in flight and on stored bytes hold across replicas, and a
//! collector finds in it every job that could stall.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sigdb_api::{FormatVersion, JobRef, Refusal};

use super::Upload;

/// More than Redis ever keeps in front of a value.
const HEADER_BYTES: u64 = 64;
/// The size of the pieces in which intake stores a query. With the few bytes that Redis adds, one
/// fills 2 MiB. A byte over that, and Redis's allocator would give it 2.5.
pub const PIECE_BYTES: usize = (2 << 20) - HEADER_BYTES as usize;

/// The memory that Redis takes for a value. Its allocator, jemalloc, has four sizes for each
/// doubling, and rounds up to the next.
fn allocated(bytes: u64) -> u64 {
    let needed = bytes + HEADER_BYTES;
    needed.next_multiple_of(needed.next_power_of_two() / 8)
}

/// Why a query is in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    /// It is arriving. There is no job yet.
    Uploading,
    /// Its job is queued or running.
    Active,
    /// Its job failed with a message that an operator may send again. The query is kept for that,
    /// unless a new one needs its room.
    Held,
}

/// The entry for one query in the list of those that take room in the store.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ticket {
    /// The job that the query is for.
    #[serde(flatten)]
    pub at: JobRef,
    /// Why the query is in the store.
    pub phase: Phase,
    /// When a collector gives the query up: it fails the job, if that still runs, and frees the room.
    pub deadline: Timestamp,
    pub(crate) upload: Upload,
}

impl Ticket {
    /// The memory that its query takes in Redis, in bytes.
    pub fn room(&self) -> u64 {
        let (bytes, piece) = (self.upload.bytes, PIECE_BYTES as u64);
        match self.upload.id == self.at.job {
            // Over AMQP the sender chose the pieces' sizes, and rounding adds at most a quarter.
            true => bytes + bytes / 4,
            false => bytes / piece * allocated(piece) + allocated(bytes % piece),
        }
    }

    /// The keys of its query's pieces.
    pub(crate) fn keys(&self) -> impl Iterator<Item = String> {
        self.upload.keys(&self.at.tenant)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ledger {
    format: FormatVersion,
    pub(crate) tickets: Vec<Ticket>,
}

impl Ledger {
    pub(super) fn ticket(&mut self, at: &JobRef) -> Option<&mut Ticket> {
        self.tickets.iter_mut().find(|ticket| ticket.at == *at)
    }

    /// Removes a job's ticket, whichever it is. Gives the query that can be deleted with it.
    pub(super) fn remove(&mut self, at: &JobRef) -> Option<Ticket> {
        self.tickets
            .extract_if(.., |ticket| ticket.at == *at)
            .last()
    }

    /// Removes this very ticket, and gives whether it was there. A later try at the job may have
    /// replaced it, or the job may have been accepted since.
    pub(crate) fn release(&mut self, ticket: &Ticket) -> bool {
        self.tickets.contains(ticket) && self.remove(&ticket.at).is_some()
    }

    /// Adds a ticket, in place of an earlier try's. Gives the tickets whose queries can be deleted.
    ///
    /// Refuses if its tenant has `in_flight` jobs already, or if all the queries would take more
    /// than `room` bytes. The ledger must not be saved then.
    pub(super) fn reserve(
        &mut self,
        ticket: Ticket,
        in_flight: u32,
        room: u64,
    ) -> Result<Vec<Ticket>, Refusal> {
        // Over AMQP, every try has the same pieces.
        let earlier = self.remove(&ticket.at);
        let mut freed =
            Vec::from_iter(earlier.filter(|earlier| earlier.upload.id != ticket.upload.id));
        let own = self
            .tickets
            .iter()
            .filter(|other| other.at.tenant == ticket.at.tenant && other.phase != Phase::Held);
        let own = Vec::from_iter(own.map(Ticket::room));
        if own.len() >= in_flight as usize {
            return Err(Refusal::InFlight(in_flight));
        } else if !own.is_empty() && own.iter().sum::<u64>() + ticket.room() > room / 2 {
            // Half of the room is always left to other tenants.
            return Err(Refusal::NoRoom);
        }
        // A query that is within the limit by its size is taken when it is alone, or it never would be.
        while !self.tickets.is_empty()
            && self.tickets.iter().map(Ticket::room).sum::<u64>() + ticket.room() > room
        {
            let held = self
                .tickets
                .iter()
                .position(|other| other.phase == Phase::Held);
            freed.push(self.tickets.remove(held.ok_or(Refusal::NoRoom)?));
        }
        self.tickets.push(ticket);
        Ok(freed)
    }
}
