//! Getting an owner's answers, with as many jobs in flight as it allows.
//!
//! One thread encrypts the next query. Another sends, waits and fetches, one request at a time, while
//! the server scores the jobs before.

use std::collections::VecDeque;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::owner_search::OwnerSearch;
use super::patience::RetryLimits;
use crate::error::{ClientError, Problem, Refusal, require};
use crate::{Error, ErrorKind, Key, Querier, Result, State, Status, Step};

/// For a server that doesn't say: its default.
const USUAL_IN_FLIGHT: u32 = 8;
/// If so many jobs fail and none succeeds, the rest of the budget is not thrown after them.
const HOPELESS: usize = 5;

struct PendingJobs<'a> {
    errand: &'a mut OwnerSearch,
    /// The samples whose jobs are under way, oldest first.
    flying: VecDeque<usize>,
    /// The most that may be.
    room: usize,
    /// The samples whose jobs gave no result, and why.
    failed: Vec<(usize, Error)>,
}

impl OwnerSearch {
    /// Gets every sample's result that can be had, and gives the reasons for the rest.
    pub(super) fn run(&mut self, querier: &Querier, key: &Key) -> Vec<Error> {
        let room = self
            .owner
            .offer
            .jobs_in_flight
            .unwrap_or(USUAL_IN_FLIGHT)
            .max(1) as usize;
        let mut flight = PendingJobs {
            errand: self,
            flying: VecDeque::new(),
            room,
            failed: Vec::new(),
        };
        let stopped = flight.fly(querier, key).err();
        let failed = flight.failed;

        let is_lost = |sample: &usize| {
            !self.is_answered(*sample) && failed.iter().all(|(other, _)| other != sample)
        };
        let lost = Vec::from_iter((0..self.asks.len()).filter(is_lost));
        let stopped = stopped.map(|error| self.in_error(&lost, error));
        let failed = failed
            .into_iter()
            .map(|(sample, error)| self.in_error(&[sample], error));
        failed.chain(stopped).collect()
    }

    pub(super) fn in_error(&self, samples: &[usize], error: Error) -> Error {
        let names = samples.iter().map(|&sample| &*self.sketches[sample].name);
        super::search::of_samples(error, &Vec::from_iter(names), self.sketches.len())
    }
}

impl PendingJobs<'_> {
    /// Fails if something stops it from going on to other samples.
    fn fly(&mut self, querier: &Querier, key: &Key) -> Result<()> {
        let listener = self.errand.owner.connection.listener.clone();
        self.errand.resume()?;
        for sample in
            (0..self.errand.asks.len()).filter(|&sample| self.errand.job(sample).is_some())
        {
            // The steps that an earlier run has done count as progress.
            let done = [Step::Encrypting, Step::Sending, Step::Comparing];
            let answered = self.errand.is_answered(sample);
            done[..2 + usize::from(answered)]
                .iter()
                .for_each(|&step| drop(listener.start(step)));
            self.flying.extend((!answered).then_some(sample));
        }

        let sent = self
            .errand
            .unasked()
            .and_then(|samples| self.send_all(&samples, querier, key));
        // After a refusal, the jobs that were paid for are still fetched.
        if !sent.as_ref().is_err_and(is_away) {
            while !self.flying.is_empty() {
                self.land_oldest()?;
            }
        }
        sent
    }

    fn send_all(&mut self, samples: &[usize], querier: &Querier, key: &Key) -> Result<()> {
        let (sketches, owner) = (self.errand.sketches.clone(), &self.errand.owner);
        let (parameters, listener) = (owner.parameters, owner.connection.listener.clone());
        thread::scope(|scope| {
            // With no buffer, at most one query waits in memory.
            let (hand_over, queries) = mpsc::sync_channel(0);
            scope.spawn(move || {
                let encrypt = |&sample: &usize| {
                    querier.encrypt_one(key, &parameters, &sketches[sample], &listener)
                };
                samples
                    .iter()
                    .map(encrypt)
                    .try_for_each(|query| hand_over.send(query).ok())
            });
            for (&sample, query) in samples.iter().zip(queries) {
                self.make_room()?;
                self.errand
                    .begin(sample, query?, querier.keys.fresh.then_some(key))?;
                self.send(sample)?;
            }
            Ok(())
        })
    }

    fn make_room(&mut self) -> Result<()> {
        while self.flying.len() >= self.room {
            self.land_oldest()?;
        }
        let any_answered =
            || (0..self.errand.asks.len()).any(|sample| self.errand.is_answered(sample));
        require!(
            self.failed.len() < HOPELESS || any_answered(),
            "not sent, since the first {HOPELESS} jobs all failed"
        );
        Ok(())
    }

    fn send(&mut self, sample: usize) -> Result<()> {
        loop {
            // If the server is full, waiting for a job of our own is better than uploading again and again.
            let (usual, can_land) = (
                self.errand.owner.connection.patience,
                !self.flying.is_empty(),
            );
            let full = if can_land { Duration::ZERO } else { usual.full };
            match self.errand.send(sample, RetryLimits { full, ..usual }) {
                Ok(status) if status.state.is_final() => return self.land(sample, Some(status)),
                Ok(_) => break,
                Err(error)
                    if can_land && matches!(error.refusal(), Some("in_flight" | "no_room")) =>
                {
                    self.room = self.flying.len();
                    self.land_oldest()?;
                }
                Err(error) => return Err(error),
            }
        }
        self.flying.push_back(sample);
        Ok(())
    }

    fn land_oldest(&mut self) -> Result<()> {
        self.flying
            .pop_front()
            .map_or(Ok(()), |sample| self.land(sample, None))
    }

    /// Waits for a sample's job, unless it has `ended`, and keeps its result or the reason that it has none.
    fn land(&mut self, sample: usize, ended: Option<Status>) -> Result<()> {
        let OwnerSearch {
            owner,
            asks,
            journal,
            ..
        } = &mut *self.errand;
        let ask = asks[sample].as_mut().expect("it was sent");
        let (job, connection) = (ask.job().expect("it was accepted"), &owner.connection);
        let fetched = ended
            .map_or_else(|| connection.wait(job), Ok)
            .and_then(|status| {
                let (result, file) = connection.result(job, status)?;
                Ok(journal.answered(ask, result.query_digest(), file)?)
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
            ErrorKind::Server(_) if !matches!(error.refusal(), Some("no_job" | "result_gone")) => {
                return Err(error);
            }
            _ => self.errand.forget(sample),
        }
        self.failed.push((sample, error));
        Ok(())
    }
}

/// Whether the server was not there to say anything else, or can't do its work for now.
pub(super) fn is_away(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::Server(ClientError::Unreachable(_)) => true,
        ErrorKind::Server(ClientError::Refused(Problem { status, code, .. })) => {
            let is_from_proxy = !Refusal::CODES.contains(&&**code);
            code == "unavailable" || (is_from_proxy && matches!(status, 408 | 429 | 500..))
        }
        _ => false,
    }
}
