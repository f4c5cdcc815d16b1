//! One job, under any sequence of messages. A sequence that is drawn at random has messages that
//! come twice, out of order or never, so it stands for every way in which delivery can go wrong.

use std::collections::BTreeSet;
use std::time::Duration;

use jiff::Timestamp;
use proptest::prelude::*;
use sigdb_api::{DatabaseName, JobId, JobRef, Refusal, State};
use sigdb_sketch::{Overrides, Preset};

use super::{Job, JobEnd, Phase, Spent, StoredState, TenantLimits, Ticket, Upload};

const CHUNKS: u32 = 4;
/// A client that is cut off uploads its query again, perhaps while an earlier try still runs. The
/// first of these tries comes over AMQP, so it has the same pieces however often it is delivered.
const TRIES: usize = 3;
const LIMITS: TenantLimits = TenantLimits {
    budget: (100, 100),
    in_flight: 10,
    room: 1_000,
    job_time: Duration::from_secs(600),
};

fn database() -> DatabaseName {
    "db".parse().unwrap()
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Reserve(usize),
    Accept(usize),
    Release(usize),
    Start,
    Issue(u32),
    Scored(u32),
    Revive,
    /// A collector stores the result, or finds the store full.
    Seal {
        fits: bool,
    },
    End(JobEnd<'static>),
    Reopen,
    DropHeld,
    Wait(u64),
}

/// Steps that move a job on are the likelier, or few sequences would get far.
fn steps() -> impl Strategy<Value = Vec<Step>> {
    let endings = vec![
        JobEnd::Done,
        JobEnd::Cancelled("cancelled"),
        JobEnd::Failed("failed"),
        JobEnd::DeadLetter("dead"),
        JobEnd::DeadLetter("dead again"),
    ];
    let step = prop_oneof![
        3 => (0..TRIES).prop_map(Step::Reserve),
        6 => (0..TRIES).prop_map(Step::Accept),
        1 => (0..TRIES).prop_map(Step::Release),
        4 => Just(Step::Start),
        4 => (1..4u32).prop_map(Step::Issue),
        12 => (0..=CHUNKS).prop_map(Step::Scored),
        2 => Just(Step::Revive),
        1 => any::<bool>().prop_map(|fits| Step::Seal { fits }),
        1 => prop::sample::select(endings).prop_map(Step::End),
        2 => Just(Step::Reopen),
        1 => Just(Step::DropHeld),
        1 => (0..400u64).prop_map(Step::Wait),
    ];
    prop::collection::vec(step, 0..150)
}

/// The store, the clock, and what each process remembers.
#[derive(Clone, Default)]
struct World {
    stored: StoredState,
    now: Timestamp,
    tickets: [Option<Ticket>; TRIES],
    /// Every chunk that a task was sent for, and every chunk that was counted, in order.
    sent: Vec<u32>,
    counted: Vec<u32>,
    /// Whether a result was ever in the store.
    readable: bool,
    /// Whether the last step was refused.
    refused: bool,
}

impl World {
    /// As in the store, a step that is refused changes nothing.
    fn after(&self, step: Step) -> Self {
        let mut next = self.clone();
        next.now += Duration::from_millis(1);
        let refused = next.apply(step).is_err();
        let world = if refused { self.clone() } else { next };
        Self { refused, ..world }
    }

    fn apply(&mut self, step: Step) -> Result<(), Refusal> {
        let (stored, now) = (&mut self.stored, self.now);
        match (step, &mut stored.job) {
            (Step::Reserve(attempt), _) => {
                let tenant = "lab".parse().unwrap();
                let job = JobId::from_key(&tenant, b"the one job");
                let id = match attempt {
                    0 => job,
                    _ => JobId::from_key(&tenant, now.to_string().as_bytes()),
                };
                let ticket = self.tickets[attempt].insert(Ticket {
                    at: JobRef { tenant, job },
                    phase: Phase::Uploading,
                    deadline: now + Duration::from_secs(60),
                    upload: Upload {
                        id,
                        pieces: 2,
                        bytes: 100,
                    },
                });
                if stored.job.is_none() {
                    // Its sender has stored the pieces.
                    stored
                        .freed
                        .retain(|key| ticket.keys().all(|own| own != *key));
                }
                stored.reserve(ticket, &database(), LIMITS, now)?;
            }
            (Step::Accept(attempt), _) if let Some(ticket) = &self.tickets[attempt] => {
                let job = Job::queued(&ticket.at, database(), ticket.upload.clone(), now);
                stored.accept(&job, ticket, LIMITS)?;
            }
            (Step::Release(attempt), _) if let Some(ticket) = &self.tickets[attempt] => {
                let released = stored.ledger.release(ticket);
                stored.freed.extend(ticket.keys().filter(|_| released));
            }
            (Step::Start, Some(job)) => {
                let version = serde_json::from_value("ab".repeat(32).into()).unwrap();
                let parameters = Preset::Paper.parameters(100, &Overrides::default());
                job.start(version, CHUNKS, &parameters.unwrap(), now);
            }
            (Step::Issue(window), Some(job)) => self.sent.extend(job.issue(window)),
            (Step::Scored(chunk), Some(job)) => {
                self.counted.extend(job.count(chunk, now).then_some(chunk))
            }
            (Step::Revive, Some(job)) => _ = job.revive(&job.clone(), now),
            (Step::Seal { fits }, Some(job)) => match job.begin_sealing() {
                true if fits => self.readable = true,
                true => job.abandon_sealing(),
                false => {}
            },
            (Step::End(end), _) => _ = stored.end(end, now),
            (Step::Reopen, _) => _ = stored.reopen(now),
            (Step::DropHeld, _) => {
                let held = stored
                    .ledger
                    .tickets
                    .extract_if(.., |ticket| ticket.phase == Phase::Held);
                stored
                    .freed
                    .extend(Vec::from_iter(held).iter().flat_map(Ticket::keys));
            }
            (Step::Wait(seconds), _) => self.now += Duration::from_secs(seconds),
            _ => {}
        }
        Ok(())
    }

    fn live_job(&self) -> Option<&Job> {
        self.stored
            .job
            .as_ref()
            .filter(|job| !job.status.state.is_final())
    }
}

/// Takes the steps, and shows `check` the world before and after each. Gives the last.
fn run(steps: &[Step], check: impl Fn(&World, Step, &World)) -> World {
    steps.iter().fold(World::default(), |before, &step| {
        let after = before.after(step);
        check(&before, step, &after);
        after
    })
}

/// The world after a job is accepted, and then these steps are taken.
fn accepted_and(steps: &[Step]) -> World {
    let steps = [Step::Reserve(0), Step::Accept(0)].iter().chain(steps);
    steps.fold(World::default(), |world, &step| world.after(step))
}

const DEAD_LETTER: Step = Step::End(JobEnd::DeadLetter("dead"));

fn all_differ(chunks: &[u32]) -> bool {
    BTreeSet::from_iter(chunks).len() == chunks.len()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2_000,
        // Unoptimised, the default generator would take nine tenths of the time.
        rng_algorithm: prop::test_runner::RngAlgorithm::XorShift,
        ..Default::default()
    })]

    #[test]
    fn a_job_is_charged_for_once_unless_it_has_failed_with_no_result_ever_readable(steps in steps()) {
        // Another job's charge is there to be refunded by mistake.
        let mut world = World::default();
        world.stored.spent = world.stored.spent.charge(LIMITS.budget, &database(), world.now).unwrap();
        for step in steps {
            world = world.after(step);
            let status = world.stored.job.as_ref().map(|job| &job.status);
            let free = status.is_some_and(|status| status.state == State::Failed && !world.readable);
            assert_eq!(status.is_some_and(|status| status.refunded), free);
            assert_eq!(world.stored.spent.total, 1 + u32::from(status.is_some() && !free));
        }
    }

    /// A commit whose answer was lost is run again, and its client must not be told of a refusal.
    #[test]
    fn a_job_that_is_paid_for_is_never_refused(steps in steps()) {
        run(&steps, |before, _, after| assert!(!(before.stored.job.is_some() && after.refused)));
    }

    #[test]
    fn replaying_a_dead_letter_leaves_a_job_under_way_alone(steps in steps()) {
        let world = run(&steps, |_, _, _| ());
        assert!(world.live_job().is_none() || world.after(Step::Reopen).stored == world.stored);
    }

    #[test]
    fn an_ending_frees_all_of_a_jobs_data_unless_it_is_a_dead_letter(steps in steps()) {
        run(&steps, |before, step, World { stored, sent, .. }| {
            if let (Some(job), Step::End(end)) = (before.live_job(), step) {
                let held = matches!(end, JobEnd::DeadLetter(_));
                let parts = sent.iter().map(|&chunk| job.part_key(chunk));
                let mut keys = job.upload.keys(&job.tenant).chain(parts);
                assert!(keys.all(|key| stored.freed.contains(&key) != held));
                assert_eq!(stored.ledger.tickets.len(), usize::from(held));
            }
        });
    }

    #[test]
    fn a_chunk_is_sent_once_and_counted_once_and_only_after_it_was_sent(steps in steps()) {
        run(&steps, |_, _, World { stored, sent, counted, .. }| {
            assert!(all_differ(sent) && sent.iter().all(|&chunk| chunk < CHUNKS));
            assert!(all_differ(counted) && counted.iter().all(|chunk| sent.contains(chunk)));
            let done = stored.job.as_ref().map_or(0, |job| job.status.chunks_done);
            assert_eq!(done as usize, counted.len());
        });
    }

    #[test]
    fn an_ended_job_never_changes_unless_its_dead_letter_is_replayed(steps in steps()) {
        run(&steps, |before, step, after| {
            let Some(job) = before.stored.job.as_ref().filter(|job| job.status.state.is_final()) else {
                return;
            };
            let dead = job.status.reason.as_ref().is_some_and(|reason| reason.starts_with("dead"));
            if !(dead && matches!(step, Step::Reopen)) {
                assert_eq!(after.stored.job.as_ref(), Some(job));
            }
        });
    }

    #[test]
    fn a_job_keeps_its_room_and_its_data_for_as_long_as_it_runs(steps in steps()) {
        run(&steps, |_, _, world| {
            let StoredState { ledger, freed, .. } = &world.stored;
            let active = ledger.tickets.iter().filter(|ticket| ticket.phase == Phase::Active);
            let active = Vec::from_iter(active.map(|ticket| &ticket.upload));
            assert_eq!(active, Vec::from_iter(world.live_job().map(|job| &job.upload)));
            if let Some(job) = world.live_job() {
                let parts = (0..CHUNKS).map(|chunk| job.part_key(chunk));
                assert!(job.upload.keys(&job.tenant).chain(parts).all(|key| !freed.contains(&key)));
            }
        });
    }

    #[test]
    fn whatever_was_lost_a_job_that_has_not_ended_can_still_be_finished(steps in steps()) {
        let world = run(&steps, |_, _, _| ());
        let first = [Step::Reserve(0), Step::Accept(0), Step::Start];
        let mut world = first.iter().fold(world, |world, &step| world.after(step));
        // A collector sends again the tasks of the pending chunks, and of no others.
        for _ in 0..CHUNKS {
            world = world.after(Step::Issue(1));
            let pending = world.live_job().map(|job| job.pending.clone());
            for chunk in pending.unwrap_or_default() {
                world = world.after(Step::Scored(chunk));
            }
        }
        let status = world.stored.job.unwrap().status;
        assert!(status.state.is_final() || (status.state, status.chunks_done) == (State::Running, CHUNKS));
    }
}

#[test]
fn a_task_of_several_chunks_goes_by_its_first_and_counts_for_them_all() {
    let mut world = accepted_and(&[Step::Start]);
    world.stored.job.as_mut().unwrap().span = 3.try_into().unwrap();
    let steps = [
        Step::Issue(3),
        Step::Scored(1),
        Step::Scored(3),
        Step::Scored(3),
        Step::Scored(0),
    ];
    let done = steps.map(|step| {
        world = world.after(step);
        world.live_job().unwrap().status.chunks_done
    });
    assert_eq!((done, &world.sent[..]), ([0, 0, 1, 1, CHUNKS], &[0, 3][..]));
    let part = world.live_job().unwrap().part_key(3);
    assert!(
        world
            .after(Step::End(JobEnd::Done))
            .stored
            .freed
            .contains(&part)
    );
}

#[test]
fn a_dead_letter_reopens_its_job_only_until_the_deadline() {
    let state_after = |seconds| {
        let steps = [Step::Start, DEAD_LETTER, Step::Wait(seconds), Step::Reopen];
        accepted_and(&steps).stored.job.unwrap().status.state
    };
    assert_eq!([599, 600].map(state_after), [State::Running, State::Failed]);
}

#[test]
fn a_refunded_job_is_not_reopened_once_its_refund_is_spent() {
    let mut world = accepted_and(&[DEAD_LETTER]);
    while let Ok(spent) = world
        .stored
        .spent
        .charge(LIMITS.budget, &database(), world.now)
    {
        world.stored.spent = spent;
    }
    assert_eq!(world.after(Step::Reopen).stored, world.stored);
}

#[test]
fn a_job_that_is_reopened_after_a_reset_and_fails_again_is_refunded_again() {
    let mut world = accepted_and(&[DEAD_LETTER]);
    world.stored.spent = Spent::since(world.now);
    let reopened = world.after(Step::Reopen);
    assert_eq!(
        [reopened.after(DEAD_LETTER), reopened].map(|world| world.stored.spent.total),
        [0, 1]
    );
}

#[test]
fn the_wait_for_a_stalled_job_doubles_up_to_eight_times() {
    let world = accepted_and(&[]);
    let (mut job, mut now, second) = (world.stored.job.unwrap(), world.now, Duration::from_secs(1));
    let waits = [(); 5].map(|()| {
        let wait = (1..)
            .find(|&wait| job.has_stalled(second, now + second * wait))
            .unwrap();
        now += second * wait;
        let seen = job.clone();
        assert!(job.revive(&seen, now) && !job.revive(&seen, now));
        wait
    });
    assert_eq!(waits, [1, 2, 4, 8, 8]);
}

#[test]
fn a_new_query_is_held_to_each_limit_and_takes_a_dead_letters_room() {
    // Gives the values that are freed for a second job, when the first has taken these steps.
    let reserve = |steps: &[Step], set: fn(&mut TenantLimits)| {
        let (
            World {
                mut stored, now, ..
            },
            mut limits,
        ) = (accepted_and(steps), LIMITS);
        set(&mut limits);
        let mut ticket = stored.ledger.tickets[0].clone();
        (ticket.at.job, ticket.phase) = (JobId::random(), Phase::Uploading);
        stored.job = None;
        let reserved = stored.reserve(&ticket, &database(), limits, now);
        reserved.map(|()| stored.freed.len())
    };
    assert!(matches!(reserve(&[], |_| ()), Ok(0)));
    let over_budget = reserve(&[], |limits| limits.budget = (1, 1));
    assert!(matches!(over_budget, Err(Refusal::TotalBudget { .. })));
    let too_many = reserve(&[], |limits| limits.in_flight = 1);
    assert!(matches!(too_many, Err(Refusal::InFlight(1))));
    let too_large = reserve(&[], |limits| limits.room = 300);
    assert!(matches!(too_large, Err(Refusal::NoRoom)));
    let room_for_one = |limits: &mut TenantLimits| (limits.in_flight, limits.room) = (1, 150);
    assert!(matches!(reserve(&[DEAD_LETTER], room_for_one), Ok(2)));
}
