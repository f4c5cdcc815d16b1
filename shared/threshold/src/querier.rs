//! The querier's steps.
//!
//! Until it has every lock, it checks nothing but lengths and the offer's range. Any check that depended
//! on its profile would let the owner test a choice, by spoiling a part of the permit and seeing whether a query came.

use rayon::prelude::*;
use sigdb_lattice::{Instructions, Stream};
use subtle::{ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use crate::commit::{self, KEY_BYTES};
use crate::error::check_length;
use crate::hash::{Purpose, Secret, hash, number, stream};
use crate::lock::{self, Pads, PassKey, Row, Share};
use crate::ring::{self, BLOCK_SLOTS, Factor, PolynomialBytes};
use crate::shape::{Count, slots};
use crate::tag::{Lanes, Tag};
use crate::terms::{NONCE_BYTES, ROW_BYTES};
use crate::transfer::{base, extension};
use crate::tree::{Leaves, Trees};
use crate::{Error, Kernel, Locks, Offer, Permit, Query, RecordKey, Request, Terms};

/// A querier that has sent its request, and waits for the permit.
///
/// It makes one query.
///
/// ```compile_fail,E0382
/// # use sigdb_threshold::{Kernel, Permit, Requested};
/// fn twice(requested: Requested, first: Permit, second: Permit) {
///     requested.query(first, Kernel::fastest());
///     requested.query(second, Kernel::fastest());
/// }
/// ```
pub struct Requested {
    terms: Terms,
    pub(crate) seed: Secret,
    choices: Zeroizing<Vec<u8>>,
    pub(crate) trees: Trees,
    /// The pad that it chose in each transfer.
    pub(crate) pads: Zeroizing<Vec<u128>>,
}

/// What a querier makes of a permit.
pub(crate) struct Tags {
    pub(crate) leaves: Leaves,
    pub(crate) marks: Vec<bool>,
    pub(crate) pass_key: PassKey,
    /// That of the query's s and errors. It depends on the permit, or an owner that gave two permits for
    /// one request would get two queries under one s.
    seed: Secret,
}

impl Requested {
    /// Asks for the tags of this profile, without showing it.
    ///
    /// Fails if the offer has the wrong length, or holds something that is no key. Panics unless the
    /// profile has the terms' shape.
    pub fn new(terms: Terms, offer: Offer, choices: &[u8]) -> Result<(Self, Request), Error> {
        Self::from_seed(terms, offer, choices, &Secret::new(sigdb_lattice::seed()))
    }

    /// As [`Self::new`], for a querier that may have to start again and keeps only a secret, random seed. The same
    /// offer and profile give the same request, and any others an unrelated one.
    pub fn from_seed(
        terms: Terms,
        Offer(offer): Offer,
        choices: &[u8],
        seed: &[u8; 32],
    ) -> Result<(Self, Request), Error> {
        let shape = terms.shape;
        shape.check(choices);
        check_length("offer", &offer, base::OFFER_BYTES)?;
        let digest = base::digest(&offer, &terms.digest);
        let seed = Secret::new(hash(Purpose::RequestSeed, &[seed, &digest, choices]));
        let (mut request, keys) = base::reply(&seed, &offer, &terms.digest)?;
        let x = extension::choices(&seed, terms.transfers(), Trees::paths(shape, choices));
        let t = extension::send_columns(&mut request, &keys, &x);
        let (salt, pads) = extension::send_check(&mut request, &digest, &x, &t);
        let (choices, trees) = (Zeroizing::new(choices.to_vec()), Trees { shape, salt });
        Ok((
            Self {
                terms,
                seed,
                choices,
                trees,
                pads,
            },
            Request(request),
        ))
    }

    /// Encrypts the tags that the permit gives. Send the query whatever the profile is.
    ///
    /// Fails if the permit has the wrong length.
    pub fn query(self, permit: Permit, kernel: Kernel) -> Result<(Opener, Query), Error> {
        let tags = self.tags(&permit)?;
        Ok(self.encrypt(tags, kernel))
    }

    pub(crate) fn tags(&self, Permit(permit): &Permit) -> Result<Tags, Error> {
        let shape = self.terms.shape;
        let tree_bytes = shape.buckets * Trees::bucket_bytes(shape);
        check_length("permit", permit, 32 + tree_bytes + 16 * shape.pass_rows())?;
        let (trees, rows) = permit[32..].split_at(tree_bytes);
        let leaves = self.trees.regrow(trees, &self.choices, &self.pads);

        // If it lacks too many buckets there is no row for it, and it goes on with a pass key of 0.
        let pad = lock::pass_pad(&self.trees.salt, self.trees.sum_of_missing(&leaves));
        let (missing, mut pass_key) = (shape.buckets - slots(&self.choices), PassKey::new(0));
        for (j, &row) in rows.as_chunks().0.iter().enumerate() {
            pass_key.conditional_assign(&(u128::from_le_bytes(row) ^ pad), j.ct_eq(&missing));
        }
        let marks = shape.marks(&permit.as_chunks().0[0]);
        Ok(Tags {
            leaves,
            marks,
            pass_key,
            seed: Secret::new(hash(Purpose::OpenerSeed, &[&self.seed[..], permit])),
        })
    }

    pub(crate) fn encrypt(self, tags: Tags, kernel: Kernel) -> (Opener, Query) {
        let (shape, mut query) = (self.terms.shape, vec![0; self.terms.query_bytes()]);
        let mut polynomials = query.as_chunks_mut().0;
        for &count in shape.counts() {
            let own = polynomials
                .split_off_mut(..=shape.blocks(count))
                .expect("a query has room for each count");
            let mut slots = Zeroizing::new(Vec::with_capacity(shape.buckets * shape.width(count)));
            slots.extend(shape.slot_tags(count, &tags.leaves, &tags.marks, Tag::default()));
            encrypt_count(&tags.seed, count, &slots, own);
        }
        let opener = Opener::new(self.terms, tags.seed, tags.pass_key, kernel);
        (opener, Query(query))
    }
}

/// Each polynomial of a query has a stream for its error, and the first one's starts with s.
fn query_stream(seed: &Secret, count: Count, polynomial: usize) -> Stream {
    stream(
        Purpose::QuerySeed,
        &[&seed[..], &[count as u8], &number(polynomial)],
    )
}

/// Writes b_key and then each bⱼ.
fn encrypt_count(seed: &Secret, count: Count, slots: &[Tag], query: &mut [PolynomialBytes]) {
    let mut first = query_stream(seed, count, 0);
    let secret = ring::Transformed::of(&ring::widened(&ring::ternary(&mut first)));
    ring::write(
        &ring::noisy_product(&ring::for_key(), &secret, &mut first),
        &mut query[0],
    );
    let blocks = query[1..].par_iter_mut().zip(slots.par_chunks(BLOCK_SLOTS));
    blocks.enumerate().for_each(
        #[inline(never)]
        |(j, (bytes, slots))| {
            let mut errors = query_stream(seed, count, 1 + j);
            let mut b = ring::noisy_product(&ring::for_block(j), &secret, &mut errors);
            for (coefficient, lane) in b.iter_mut().zip(slots.iter().flat_map(|tag| tag.scaled())) {
                *coefficient = coefficient.wrapping_add(lane);
            }
            ring::write(&b, bytes);
        },
    );
}

/// A querier that has sent its query.
///
/// **End all traffic with the owner before you open anything**, and let nothing that you then find change
/// what you send. An owner can make a lock open, or hold nonsense, for some profiles and not for others.
pub struct Opener {
    terms: Terms,
    seed: Secret,
    /// s, for each count.
    pub(crate) secrets: Vec<Factor>,
    pub(crate) pass_key: PassKey,
    instructions: Instructions,
}

impl Opener {
    /// The bytes in its [secret](Self::secret).
    pub const SECRET_BYTES: usize = 32 + 16;

    fn new(terms: Terms, seed: Secret, pass_key: PassKey, kernel: Kernel) -> Self {
        let secret = |&count: &Count| {
            Factor::new(&ring::widened(&ring::ternary(&mut query_stream(
                &seed, count, 0,
            ))))
        };
        Self {
            secrets: terms.shape.counts().iter().map(secret).collect(),
            terms,
            seed,
            pass_key,
            instructions: Instructions::of(kernel),
        }
    }

    /// All that must be kept to open the locks later. With it, the owner could read the query.
    pub fn secret(&self) -> Zeroizing<[u8; Self::SECRET_BYTES]> {
        let mut secret = Zeroizing::new([0; Self::SECRET_BYTES]);
        secret[..32].copy_from_slice(&self.seed[..]);
        secret[32..].copy_from_slice(&self.pass_key.to_le_bytes());
        secret
    }

    /// The opener with that secret, for locks under these terms.
    pub fn from_secret(terms: Terms, secret: &[u8; Self::SECRET_BYTES], kernel: Kernel) -> Self {
        let pass_key = PassKey::new(u128::from_le_bytes(secret.as_chunks().0[2]));
        Self::new(
            terms,
            Secret::new(secret.as_chunks().0[0]),
            pass_key,
            kernel,
        )
    }

    /// Takes the locks of so many entries. Fails if they have another length.
    pub fn receive(&self, Locks(locks): Locks, entries: usize) -> Result<Unlocking<'_>, Error> {
        check_length("list of locks", &locks, self.terms.locks_bytes(entries))?;
        let pads = Pads::new(&self.pass_key, &locks.as_chunks().0[0]);
        Ok(Unlocking {
            opener: self,
            pads,
            locks,
        })
    }

    /// C·s, which differs from the owner's β by the entry's tags and some noise.
    pub(crate) fn product(&self, count: Count, commitment: &[u8]) -> Lanes {
        let commitment =
            &commitment.as_chunks::<4>().0[count as usize * ring::DEGREE..][..ring::DEGREE];
        let secret = &self.secrets[count as usize];
        self.instructions.run(
            #[inline(always)]
            || {
                secret.times(
                    #[inline(always)]
                    |i| u32::from_le_bytes(commitment[i]),
                )
            },
        )
    }
}

/// Some entries' locks, in the hands of the querier that they were made for.
pub struct Unlocking<'a> {
    opener: &'a Opener,
    pads: Pads,
    locks: Vec<u8>,
}

/// What a lock held.
#[cfg_attr(test, derive(Debug))]
pub struct Opened {
    /// The key to the entry's record.
    pub record_key: RecordKey,
    /// What the owner put beside that.
    pub payload: Vec<u8>,
}

impl Unlocking<'_> {
    /// What the lock at this place holds, if the entry with this commitment is near.
    ///
    /// Panics if there is no such lock, or if the commitment is too short for the terms' shape.
    pub fn open(&self, entry: usize, commitment: &[u8]) -> Option<Opened> {
        let length = self.opener.terms.lock_bytes();
        let mut lock = &self.locks[NONCE_BYTES + entry * length..][..length];
        let mut shares = |count| {
            let rows = lock.split_off(..self.opener.terms.rows(count) * ROW_BYTES);
            self.shares(
                entry,
                count,
                commitment,
                rows.expect("a lock has its rows").as_chunks().0,
            )
        };
        let mut first = shares(Count::Differences);
        let key = match self.opener.terms.shape.counts() {
            [_] => first.find(|share| share.check == 0)?.key,
            _ => {
                let mut first = Vec::from_iter(first);
                first.sort_unstable();
                shares(Count::Absences).find_map(|second| {
                    let place = first.binary_search_by_key(&second.check, |share| share.check);
                    Some(first[place.ok()?].xor(second).key)
                })?
            }
        };
        let mut record_key = commit::unseal(&lock::payload_key(key), lock.to_vec())?;
        let payload = record_key.split_off(KEY_BYTES);
        let record_key = RecordKey(Secret::new(record_key.as_chunks().0[0]));
        Some(Opened {
            record_key,
            payload,
        })
    }

    /// What each row would hide, under each tag that the querier may have.
    pub(crate) fn shares(
        &self,
        entry: usize,
        count: Count,
        commitment: &[u8],
        rows: &[Row],
    ) -> impl Iterator<Item = Share> {
        let tags = Tag::candidates(
            self.opener.product(count, commitment),
            self.opener.terms.shape.doubt(),
        );
        tags.flat_map(move |tag| {
            let pad = self.pads.of(entry, count, tag);
            rows.iter().map(move |row| Share::from_bytes(row).xor(pad))
        })
    }
}
