//! What a search by threshold does at a server before it has a query to send.
//!
//! Every sample takes the same requests, of the same lengths, whatever it holds and whatever the owner answers.

use bytes::Bytes;
use sigdb_api::{DatabaseName, Digest};
use sigdb_client::record::RecordedQuery;
use sigdb_protocol::{Asking, gate_digest, public_files};
use sigdb_sketch::{Gate, Sketch};

use super::connection::Connection;
use crate::error::unusable;
use crate::{Kernel, Key, Offer, Querier, Result, Step};

/// How many offers are asked for, if each is gone by the time of its request.
const OFFERS: usize = 3;

pub(super) struct ByThreshold {
    gate: Gate,
    gate_digest: Digest,
    /// The radius to ask for, if not the owner's.
    pub(super) radius: Option<u32>,
    kernel: Kernel,
}

impl ByThreshold {
    /// Fails if the offer has no gate that suits its parameters.
    pub(super) fn new(querier: &Querier, offer: &Offer) -> Result<Self> {
        let terms = offer.threshold.as_ref();
        let terms = terms.ok_or_else(|| {
            unusable("the server offers the scheme threshold, and gives no terms for it")
        })?;
        let gate = Gate::new(&offer.parameters, terms.gate.clone())?;
        Ok(Self {
            gate_digest: gate_digest(&gate),
            gate,
            radius: querier.view.asked_radius(),
            kernel: querier.kernel,
        })
    }

    /// Brings the cache up to date with the database. That comes first, so that nothing is paid for if it fails.
    pub(super) fn fill_cache(
        &self,
        connection: &Connection,
        database: &DatabaseName,
    ) -> Result<()> {
        let chunks =
            connection.ask(async |client| client.chunks(database, self.gate_digest).await)?;
        let files = chunks
            .iter()
            .flat_map(|chunk| public_files(&self.gate, chunk));
        connection.fill_cache(database, &Vec::from_iter(files))
    }

    /// Gets a permit for a sample, and gives the query's file. If an earlier run paid for the permit of this
    /// `recorded` query, this makes the same request, and so gets it again.
    pub(super) fn make_query(
        &self,
        (connection, database): (&Connection, &DatabaseName),
        recorded: &RecordedQuery,
        key: &Key,
        sample: &Sketch,
    ) -> Result<Vec<u8>> {
        let (_step, name) = (
            connection.listener.start(Step::Encrypting),
            recorded.idempotency_key(),
        );
        let recorded_key = recorded.key().map(Key::from_json).transpose()?;
        let key = recorded_key.as_ref().unwrap_or(key);
        let attempt = || -> Result<_> {
            let offer = connection
                .ask(async |client| client.offer(name, database, self.gate_digest).await)?;
            let (asking, request) = Asking::new(key, recorded.digest(), &self.gate, sample, offer)?;
            let request = Bytes::from_owner(request);
            let permit =
                connection.ask(async |client| client.permit(name, database, request).await)?;
            Ok(asking.query(permit, self.radius, self.kernel)?)
        };
        for _ in 1..OFFERS {
            match attempt() {
                Err(error) if error.refusal() == Some("no_offer") => {}
                outcome => return outcome,
            }
        }
        attempt()
    }
}
