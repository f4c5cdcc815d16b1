//! What is kept between the steps of a search by threshold, before it has a job.
//!
//! Whoever reads a seed here can open every lock that is made for its query. So none of this is
//! under a key that a tenant may read, and none of it goes into a job's record.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sigdb_api::{DatabaseName, Digest, FormatVersion, JobId, Refusal};

/// The most offers that a tenant has open. A client has one at a time.
pub(crate) const MOST_OPEN: usize = 32;

/// The secret that an offer, its permit and its locks all follow from.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Seed(#[serde(with = "hex")] pub(crate) [u8; 32]);

impl fmt::Debug for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// An offer that was made to a tenant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MadeOffer {
    /// The id that its job will have.
    pub(crate) job: JobId,
    pub(crate) database: DatabaseName,
    pub(crate) gate_digest: Digest,
    pub(crate) seed: Seed,
    /// That of the offer's bytes, which follow from the seed.
    pub(crate) digest: Digest,
    /// Until when it takes a request.
    pub(crate) deadline: Timestamp,
}

/// One tenant's offers that have had no request, the oldest first. They are one value, so their number has a cap.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct OpenOffers {
    format: FormatVersion,
    offers: Vec<MadeOffer>,
}

impl OpenOffers {
    pub(crate) fn find(&self, job: JobId, now: Timestamp) -> Option<&MadeOffer> {
        self.offers
            .iter()
            .find(|offer| offer.job == job && now < offer.deadline)
    }

    /// Adds an offer, in place of the oldest if there are too many. A client that lost its own asks for another.
    pub(crate) fn add(&mut self, offer: MadeOffer) {
        self.offers.retain(|other| other.job != offer.job);
        self.offers
            .drain(..self.offers.len().saturating_sub(MOST_OPEN - 1));
        self.offers.push(offer);
    }

    /// Removes this very offer, so that it takes no other request. Refused if it is not open.
    pub(crate) fn take(&mut self, offer: &MadeOffer) -> Result<(), Refusal> {
        let taken = self.offers.extract_if(.., |other| other == offer).last();
        taken.map(drop).ok_or(Refusal::NoOffer)
    }
}

/// An offer that has taken its one request, and was charged for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Permit {
    pub(crate) format: FormatVersion,
    pub(crate) offer: MadeOffer,
    /// The digest of that request.
    pub(crate) request: Digest,
    pub(crate) charged: Timestamp,
    /// The hash of its tenant's token then. It ends with that token, and so with its tenant.
    pub(crate) token: Digest,
    /// Whether it has had its job. A refunded job's permit must not serve again.
    pub(crate) is_used: bool,
}

impl Permit {
    /// The seed of its offer and the digest of its request, from which its secrets follow.
    pub fn secrets(&self) -> (&[u8; 32], [u8; 32]) {
        (&self.offer.seed.0, self.request.0)
    }

    /// Whether it is still good for a query that was made for this database and gate.
    pub(crate) fn admits(&self, database: &DatabaseName, gate_digest: Digest) -> bool {
        !self.is_used && (&self.offer.database, self.offer.gate_digest) == (database, gate_digest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offer(second: i64) -> MadeOffer {
        MadeOffer {
            job: JobId::random(),
            database: "db".parse().unwrap(),
            gate_digest: Digest([1; 32]),
            seed: Seed([2; 32]),
            digest: Digest([3; 32]),
            deadline: Timestamp::from_second(second).unwrap(),
        }
    }

    #[test]
    fn an_offer_is_open_until_its_deadline_its_one_request_or_too_many_others() {
        let (offers, mut open) = ([9; MOST_OPEN + 1].map(offer), OpenOffers::default());
        offers.iter().for_each(|offer| open.add(offer.clone()));
        let is_open = |open: &OpenOffers, place: usize, second| {
            open.find(offers[place].job, Timestamp::from_second(second).unwrap())
                == Some(&offers[place])
        };
        assert!(is_open(&open, 1, 8) && !is_open(&open, 1, 9) && !is_open(&open, 0, 8));
        assert!(open.take(&offers[1]).is_ok() && open.take(&offers[1]).is_err());
        assert!(is_open(&open, 2, 8));
    }

    #[test]
    fn a_permit_admits_one_query_of_its_own_database_and_gate() {
        let mut permit = Permit {
            format: FormatVersion,
            offer: offer(9),
            request: Digest([4; 32]),
            charged: Timestamp::UNIX_EPOCH,
            token: Digest([5; 32]),
            is_used: false,
        };
        assert_eq!(permit.secrets(), (&[2; 32], [4; 32]));
        let admits = |permit: &Permit, database: &str, gate| {
            permit.admits(&database.parse().unwrap(), Digest([gate; 32]))
        };
        assert!(
            admits(&permit, "db", 1) && !admits(&permit, "other", 1) && !admits(&permit, "db", 2)
        );
        permit.is_used = true;
        assert!(!admits(&permit, "db", 1));
    }
}
