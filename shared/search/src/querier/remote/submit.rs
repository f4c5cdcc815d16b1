//! Sending queries without waiting for their results.

use serde_json::json;
use sigdb_client::record::Journal;

use super::Remote;
use super::greeting::ALONE;
use super::owner_search::OwnerSearch;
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
        self.require_exact()?;
        let samples = samples.into().open(&self.listener)?;
        let mut owner = self.greet(&Remote::new(server.clone(), database), ALONE)?;
        owner.absence.take().map_or(Ok(()), Err)?;
        let key = self.keys.to_ask(owner.scheme)?;
        let sketches = pacing::padded(&self.listener, || samples.for_owner(&owner.parameters))?;
        let manner = json!(["submit", key.info(), samples.min_count]);
        let mut search = OwnerSearch::new(owner, sketches.into(), manner);
        search.resume()?;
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
                let (parameters, sketch) = (&search.owner.parameters, &search.sketches[sample]);
                let query = self.encrypt_one(key, parameters, sketch, &self.listener)?;
                search.begin(sample, query, None)?;
                let sent = search.send(sample);
                sent.map_err(|error| search.in_error(&[sample], error))?.id
            }
        };
        if search.sketches.len() > 1 {
            let message = format_args!("job {job} is for {}", search.sketches[sample].name);
            self.listener.notice(NoticeKind::Submitted, message);
        }
        Ok(job)
    }
}
