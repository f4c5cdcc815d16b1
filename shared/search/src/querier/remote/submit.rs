//! Sending queries without waiting for their results.

use serde_json::json;
use sigdb_client::record::Journal;

use super::Remote;
use super::owner_search::OwnerSearch;
use super::pacing;
use super::patience::RetryLimits;
use crate::{JobId, Key, NoticeKind, Querier, Result, Samples, Server};

impl Querier {
    /// As [`Self::search_at`], without waiting. Each step of the iterator encrypts and sends one
    /// sample, and gives the id by which [`Server::result`] fetches its result. For several samples,
    /// a notice says which job is whose.
    ///
    /// With a [record](Server::record), the same call gives the same jobs again, until an iterator
    /// has been used up with no error.
    ///
    /// Use the iterator up or drop it before you decrypt anything. Until then the owner sees your
    /// timing, and could learn from how long a forged result takes to decrypt.
    pub fn submit<'a, S: Into<Samples>>(
        &'a self,
        samples: S,
        server: &Server,
        database: &str,
    ) -> Result<impl Iterator<Item = Result<JobId>> + use<'a, S>> {
        let samples = samples.into().open(&self.listener)?;
        let owner = self.greet(
            &Remote::new(server.clone(), database),
            RetryLimits::AT_FIRST,
            |_| false,
        )?;
        let key = self.keys.to_ask(owner.scheme)?;
        let sketches = pacing::padded(&self.listener, || samples.for_owner(&owner.parameters))?;
        let manner = json!(["submit", key.info(), samples.min_count]);
        let mut errand = OwnerSearch::new(owner, sketches.into(), manner);
        errand.resume()?;
        errand.unasked()?;

        let mut samples = 0..errand.asks.len();
        Ok(std::iter::from_fn(move || {
            let job = samples
                .next()
                .map(|sample| self.submit_one(&mut errand, sample, key));
            if job.is_none() && (0..errand.asks.len()).all(|sample| errand.job(sample).is_some()) {
                let asks = Vec::from_iter(errand.asks.drain(..).flatten());
                Journal::forget_all([(&errand.journal, &asks[..])].into_iter());
            }
            job
        }))
    }

    fn submit_one(&self, errand: &mut OwnerSearch, sample: usize, key: &Key) -> Result<JobId> {
        let job = match errand.job(sample) {
            Some(job) => job,
            None => {
                let (parameters, sketch) = (&errand.owner.parameters, &errand.sketches[sample]);
                let query = self.encrypt_one(key, parameters, sketch, &self.listener)?;
                errand.begin(sample, query, None)?;
                let sent = errand.send(sample, RetryLimits::AT_STAKE);
                sent.map_err(|error| errand.in_error(&[sample], error))?.id
            }
        };
        if errand.sketches.len() > 1 {
            let message = format_args!("job {job} is for {}", errand.sketches[sample].name);
            self.listener.notice(NoticeKind::Submitted, message);
        }
        Ok(job)
    }
}
