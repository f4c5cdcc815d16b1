//! Getting an owner's answers, with as many jobs under way as it allows.
//!
//! One thread encrypts the next exact query. Another sends, waits and fetches, one request at a time, while
//! the server scores the jobs before.

use std::collections::VecDeque;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::owner_search::OwnerSearch;
use crate::error::require;
use crate::{Error, ErrorKind, Key, Querier, Result, State, Status, Step};

/// If so many jobs fail and none succeeds, the rest of the budget is not thrown after them.
const HOPELESS: usize = 5;

struct PendingJobs<'a> {
    search: &'a mut OwnerSearch,
    key: &'a Key,
    /// The samples whose jobs are under way, oldest first.
    under_way: VecDeque<usize>,
    /// The most jobs that may be under way.
    room: usize,
    /// The samples whose jobs gave no result, and why.
    failed: Vec<(usize, Error)>,
}

impl OwnerSearch {
    /// Gets every sample's result that can be had, and gives the reasons for the rest, each with its samples.
    pub(super) fn run(&mut self, querier: &Querier, key: &Key) -> Vec<(Vec<usize>, Error)> {
        let room = self
            .owner
            .offer
            .jobs_in_flight
            .map_or(usize::MAX, |most| most.max(1) as usize);
        let mut pending = PendingJobs {
            search: self,
            key,
            under_way: VecDeque::new(),
            room,
            failed: Vec::new(),
        };
        let stopped = pending.get_all(querier).err();
        let failed = pending.failed;

        let is_lost = |sample: &usize| {
            !self.is_answered(*sample) && failed.iter().all(|(other, _)| other != sample)
        };
        let lost = Vec::from_iter((0..self.recorded.len()).filter(is_lost));
        let stopped = stopped.map(|error| (lost, error));
        let failed = failed
            .into_iter()
            .map(|(sample, error)| (vec![sample], error));
        failed.chain(stopped).collect()
    }
}

impl PendingJobs<'_> {
    /// Fails if something stops it from going on to other samples.
    fn get_all(&mut self, querier: &Querier) -> Result<()> {
        let listener = self.search.owner.connection.listener.clone();
        self.search.resume(self.key)?;
        for sample in
            (0..self.search.recorded.len()).filter(|&sample| self.search.job(sample).is_some())
        {
            // The steps that an earlier run has done count as progress.
            let done = [Step::Encrypting, Step::Sending, Step::Comparing];
            let answered = self.search.is_answered(sample);
            done[..2 + usize::from(answered)]
                .iter()
                .for_each(|&step| drop(listener.start(step)));
            self.under_way.extend((!answered).then_some(sample));
        }

        let sent = self
            .search
            .unasked()
            .and_then(|samples| self.send_all(&samples, querier));
        // After a refusal, the jobs that were paid for are still fetched.
        let is_away =
            |error: &Error| matches!(error.kind(), ErrorKind::Server(error) if error.is_away());
        if !sent.as_ref().is_err_and(is_away) {
            while !self.under_way.is_empty() {
                self.fetch_oldest()?;
            }
        }
        sent
    }

    fn send_all(&mut self, samples: &[usize], querier: &Querier) -> Result<()> {
        let (selection, owner, key) = (self.search.selection.clone(), &self.search.owner, self.key);
        let is_exact = owner.by_threshold.is_none();
        let (parameters, listener) = (owner.parameters, owner.connection.listener.clone());
        thread::scope(|scope| {
            // With no buffer, at most one query waits in memory.
            let (hand_over, queries) = mpsc::sync_channel(0);
            scope.spawn(move || {
                let encrypt = |&sample: &usize| {
                    let sketch = &selection.queries[sample];
                    is_exact
                        .then(|| querier.encrypt_one(key, &parameters, sketch, &listener))
                        .transpose()
                };
                samples
                    .iter()
                    .map(encrypt)
                    .try_for_each(|query| hand_over.send(query).ok())
            });
            for (&sample, query) in samples.iter().zip(queries) {
                self.make_room()?;
                self.search
                    .begin(sample, query?, querier.keys.fresh.then_some(key))?;
                self.send(sample)?;
            }
            Ok(())
        })
    }

    fn make_room(&mut self) -> Result<()> {
        while self.under_way.len() >= self.room {
            self.fetch_oldest()?;
        }
        let any_answered =
            || (0..self.search.recorded.len()).any(|sample| self.search.is_answered(sample));
        require!(
            self.failed.len() < HOPELESS || any_answered(),
            "not sent, since the first {HOPELESS} jobs all failed"
        );
        Ok(())
    }

    fn send(&mut self, sample: usize) -> Result<()> {
        loop {
            // If the server is full, waiting for a job of our own is better than uploading again and again.
            let usual = self.search.owner.connection.limits;
            let can_fetch = !self.under_way.is_empty();
            if can_fetch {
                self.search.owner.connection.limits.full = Duration::ZERO;
            }
            let sent = self.search.send(sample, self.key);
            self.search.owner.connection.limits = usual;
            match sent {
                Ok(status) if status.state.is_final() => return self.fetch(sample, Some(status)),
                Ok(_) => break,
                Err(error)
                    if can_fetch && matches!(error.refusal(), Some("in_flight" | "no_room")) =>
                {
                    self.room = self.under_way.len();
                    self.fetch_oldest()?;
                }
                Err(error) => return Err(error),
            }
        }
        self.under_way.push_back(sample);
        Ok(())
    }

    fn fetch_oldest(&mut self) -> Result<()> {
        self.under_way
            .pop_front()
            .map_or(Ok(()), |sample| self.fetch(sample, None))
    }

    /// Waits for a sample's job, unless it has `ended`, and keeps its result or the reason that it has none.
    fn fetch(&mut self, sample: usize, ended: Option<Status>) -> Result<()> {
        let OwnerSearch {
            owner, recorded, ..
        } = &mut *self.search;
        let query = recorded[sample].as_mut().expect("it was sent");
        let (job, connection) = (query.job().expect("it was accepted"), &owner.connection);
        let fetched = ended
            .map_or_else(|| connection.wait(job), Ok)
            .and_then(|status| {
                let (result, file) = connection.result(job, status)?;
                connection.fill_cache_for(&owner.database, &result)?;
                owner.journal.answered(query, result.query_digest(), file)?;
                // A week's results by threshold could fill the owner's memory. Under a fresh key, nothing would fetch one again.
                if owner.by_threshold.is_some() && query.key().is_some() && query.is_result_saved()
                {
                    connection.delete_result(job)?;
                }
                Ok(())
            });
        let Err(error) = fetched else {
            return Ok(());
        };
        match error.kind() {
            // These stay recorded. The owner may yet bring a failed job back, and what is not a
            // result's file may be a proxy's page.
            ErrorKind::NoResult(status) if status.state == State::Failed => {}
            ErrorKind::Format(_) => {}
            ErrorKind::Stopped => return Err(error),
            ErrorKind::Server(_)
                if !matches!(error.refusal(), Some("no_job" | "result_gone" | "no_file")) =>
            {
                return Err(error);
            }
            _ => self.search.forget(sample),
        }
        self.failed.push((sample, error));
        Ok(())
    }
}
