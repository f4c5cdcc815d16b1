//! These reach inside the crate, to play a party that runs other software.

mod arithmetic;
mod cheating;
mod known;
mod opening;
mod secrecy;
mod transfers;

use crate::hash::Secret;
use crate::querier::Tags;
use crate::shape::Count;
use crate::tag::Tag;
use crate::*;

const DIFFERENCES: usize = 10;
const PAYLOAD_BYTES: usize = 4;
const NOTHING: [usize; 0] = [];

/// Its last block and its last tile are both part full.
fn table_shape() -> Shape {
    Shape::counted(203, 10).unwrap()
}

/// Every bucket is marked, so a test can tell how many absences there are.
fn sparse_shape() -> Shape {
    Shape::marked(1_500, 400, 250).unwrap()
}

fn terms(shape: Shape) -> Terms {
    Terms::new(shape, b"tenant")
        .with_locks(DIFFERENCES, PAYLOAD_BYTES)
        .unwrap()
}

/// Random alleles in the first buckets: in all of a table's.
fn profile(shape: Shape) -> Vec<u8> {
    let slots = if shape == sparse_shape() {
        400
    } else {
        shape.buckets
    };
    let allele = |bucket| u8::from(bucket < slots) * rand::random_range(1..=shape.alleles());
    (0..shape.buckets).map(allele).collect()
}

/// With another allele in the first so many buckets.
fn changed(shape: Shape, profile: &[u8], buckets: usize) -> Vec<u8> {
    let mut profile = profile.to_vec();
    profile[..buckets]
        .iter_mut()
        .for_each(|choice| *choice = *choice % shape.alleles() + 1);
    profile
}

/// Without its last so many slots.
fn lacking(profile: &[u8], slots: usize) -> Vec<u8> {
    let mut profile = profile.to_vec();
    let filled = profile
        .iter_mut()
        .rev()
        .filter(|choice| **choice != MISSING);
    filled.take(slots).for_each(|choice| *choice = MISSING);
    profile
}

/// An entry's id, record and payload.
fn id(entry: usize) -> [u8; PAYLOAD_BYTES] {
    (entry as u32).to_le_bytes()
}

struct Database {
    shape: Shape,
    profiles: Vec<Vec<u8>>,
    stored: Vec<u8>,
    commitments: Vec<Vec<u8>>,
    sealed: Vec<Vec<u8>>,
}

impl Database {
    fn new(shape: Shape, profiles: Vec<Vec<u8>>) -> Self {
        Self::on(Kernel::fastest(), shape, profiles)
    }

    fn on(kernel: Kernel, shape: Shape, profiles: Vec<Vec<u8>>) -> Self {
        let committer = Committer::new(shape, &[1; 32], b"parameters", kernel);
        let entry = |(index, choices): (usize, &Vec<u8>)| {
            committer.entry(&id(index), choices.clone(), &id(index))
        };
        let entries = Vec::from_iter(profiles.iter().enumerate().map(entry));
        let seal = |(index, entry): (usize, &Entry)| entry.record_key().seal(&id(index));
        Self {
            shape,
            profiles,
            stored: Entries::write(shape, &entries),
            commitments: committer.commit(&Vec::from_iter(&entries)),
            sealed: entries.iter().enumerate().map(seal).collect(),
        }
    }

    /// Entry i differs from `profile` in i buckets.
    fn ladder(shape: Shape, profile: &[u8]) -> Self {
        Self::new(
            shape,
            (0..=DIFFERENCES + 5)
                .map(|i| changed(shape, profile, i))
                .collect(),
        )
    }

    fn entries(&self) -> Entries<'_> {
        Entries::read(self.shape, self.profiles.len(), &self.stored).unwrap()
    }

    fn with_contents<T>(&self, differences: usize, then: impl FnOnce(&[Contents<'_>]) -> T) -> T {
        let payloads = Vec::from_iter((0..self.profiles.len()).map(id));
        then(&Vec::from_iter(payloads.iter().map(|payload| Contents {
            differences,
            payload,
        })))
    }

    fn locks(&self, locker: &Locker) -> Locks {
        self.with_contents(DIFFERENCES, |contents| {
            locker.lock(&self.entries(), contents)
        })
    }

    /// The entries that open, each to its own payload and record.
    fn opened(&self, opener: &Opener, locks: Locks) -> Vec<usize> {
        let unlocking = opener.receive(locks, self.profiles.len()).unwrap();
        let opens = |&entry: &usize| {
            let opened = unlocking.open(entry, &self.commitments[entry]);
            opened.is_some_and(|opened| {
                assert_eq!(opened.payload, id(entry));
                assert_eq!(
                    opened
                        .record_key
                        .unseal(self.sealed[entry].clone())
                        .unwrap(),
                    id(entry)
                );
                true
            })
        };
        (0..self.profiles.len()).filter(opens).collect()
    }

    fn search(&self, choices: &[u8]) -> Vec<usize> {
        let (locker, opener) = Halfway::new(self.shape, choices).finish(|_| ());
        self.opened(&opener, self.locks(&locker))
    }
}

/// Both parties, once the querier has its tags.
struct Halfway {
    permitted: Permitted,
    requested: Requested,
    tags: Tags,
}

impl Halfway {
    fn new(shape: Shape, choices: &[u8]) -> Self {
        Self::under(terms(shape), choices)
    }

    fn under(terms: Terms, choices: &[u8]) -> Self {
        let (offered, offer) = Offered::new(terms);
        let (requested, request) = Requested::new(terms, offer, choices).unwrap();
        let (permitted, permit) = offered.permit(request).unwrap();
        let tags = requested.tags(&permit).unwrap();
        Self {
            permitted,
            requested,
            tags,
        }
    }

    /// The sum of the querier's tags over each entry's slots.
    fn sums(&self, count: Count, database: &Database) -> Vec<Tag> {
        let (shape, Tags { leaves, marks, .. }) = (database.shape, &self.tags);
        let (tags, width) = (
            Vec::from_iter(shape.slot_tags(count, leaves, marks, Tag::default())),
            shape.width(count),
        );
        let sum = |profile: &Vec<u8>| {
            let filled = profile
                .iter()
                .zip(tags.chunks(width))
                .filter(|(choice, _)| **choice != MISSING);
            filled
                .map(|(&choice, tags)| tags[usize::from(choice).min(width) - 1])
                .sum()
        };
        database.profiles.iter().map(sum).collect()
    }

    /// Sends the query, as `change` leaves it.
    fn finish(self, change: impl FnOnce(&mut [u8])) -> (Locker, Opener) {
        let (opener, mut query) = self.requested.encrypt(self.tags, Kernel::fastest());
        change(&mut query.0);
        (
            self.permitted.accept(query, Kernel::fastest()).unwrap(),
            opener,
        )
    }
}

fn seed(byte: u8) -> Secret {
    Secret::new([byte; 32])
}

/// The entries of a ladder that are within the limit.
fn near() -> Vec<usize> {
    (0..=DIFFERENCES).collect()
}

/// Whether about half of the bits are set: within six standard deviations.
fn is_balanced(bytes: impl IntoIterator<Item = u8>) -> bool {
    let (bits, ones) = bytes.into_iter().fold((0.0, 0.0), |(bits, ones), byte| {
        (bits + 8.0, ones + f64::from(byte.count_ones()))
    });
    (ones - bits / 2.0).abs() < 3.0 * f64::sqrt(bits)
}

fn xor(a: &[u8], b: &[u8]) -> Vec<u8> {
    a.iter().zip(b).map(|(a, b)| a ^ b).collect()
}
