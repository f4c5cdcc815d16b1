//! Sending queries without waiting for their results.

use serde_json::json;
use sigdb_client::record::Journal;

use super::Remote;
use super::greeting::ALONE;
use super::owner_search::{OwnerSearch, of_samples};
use super::pacing;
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
        let mut owner = self.greet(&Remote::new(server.clone(), database), ALONE)?;
        owner.absence.take().map_or(Ok(()), Err)?;
        let (key, tables) = (&self.keys.key, owner.takes_tables(&samples));
        let selection = pacing::padded(&self.listener, tables, || {
            samples.for_owner(&owner.parameters)
        })?;
        let manner = json!(["submit", key.info(), samples.min_count]);
        let mut search = OwnerSearch::new(owner, selection.into(), manner);
        search.fill_cache()?;
        search.resume(key)?;
        search.unasked()?;

        let mut places = 0..search.recorded.len();
        Ok(std::iter::from_fn(move || {
            let job = places
                .next()
                .map(|sample| self.submit_one(&mut search, sample, key));
            if job.is_none()
                && (0..search.recorded.len()).all(|sample| search.job(sample).is_some())
            {
                let recorded = Vec::from_iter(search.recorded.drain(..).flatten());
                Journal::forget_all([(&search.owner.journal, &recorded[..])].into_iter());
            }
            job
        }))
    }

    fn submit_one(&self, search: &mut OwnerSearch, sample: usize, key: &Key) -> Result<JobId> {
        let job = match search.job(sample) {
            Some(job) => job,
            None => {
                let (owner, sketch) = (&search.owner, &search.selection.queries[sample]);
                let encrypt = || self.encrypt_one(key, &owner.parameters, sketch, &self.listener);
                let query = owner.by_threshold.is_none().then(encrypt).transpose()?;
                search.begin(sample, query, None)?;
                let sent = search.send(sample, key);
                sent.map_err(|error| {
                    of_samples(error, &[search.name(sample)], search.recorded.len())
                })?
                .id
            }
        };
        if search.recorded.len() > 1 {
            let message = format_args!("job {job} is for {}", search.name(sample));
            self.listener.notice(NoticeKind::Submitted, message);
        }
        Ok(job)
    }
}
