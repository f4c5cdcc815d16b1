//! The owner's steps. Nothing here may be kept where a querier can read it.

use sigdb_lattice::{Instructions, Stream};
use zeroize::Zeroizing;

use crate::commit::{self, KEY_BYTES};
use crate::error::check_length;
use crate::hash::{Digest, Purpose, Secret, hash, short_hash, stream};
use crate::lock::{self, Pads, PassKey, Row, Share};
use crate::shape::Count;
use crate::sums::Table;
use crate::tag::Tag;
use crate::terms::{NONCE_BYTES, ROW_BYTES};
use crate::transfer::{base, extension};
use crate::tree::{Leaves, Sides, Trees};
use crate::{Entries, Error, Kernel, Locks, Offer, Permit, Query, Request, Terms, ring};

/// An owner that has made an offer, and waits for the request.
///
/// It takes one request, even if that fails. A second would be checked against the same secret, and
/// each failure could show a bit of it.
///
/// ```compile_fail,E0382
/// # use sigdb_threshold::{Offered, Request};
/// fn twice(offered: Offered, first: Request, second: Request) {
///     offered.permit(first);
///     offered.permit(second);
/// }
/// ```
pub struct Offered {
    terms: Terms,
    seed: Secret,
    offer: Digest,
}

impl Offered {
    /// Starts a search.
    pub fn new(terms: Terms) -> (Self, Offer) {
        Self::from_seed(terms, &Secret::new(sigdb_lattice::seed()))
    }

    /// As [`Self::new`], for an owner that keeps only a secret, random seed from one step to the next.
    /// It must then see to it that the offer takes one request, by that request's [digest](Self::digest).
    pub fn from_seed(terms: Terms, seed: &[u8; 32]) -> (Self, Offer) {
        let bytes = base::offer(seed, &terms.digest);
        let digest = base::digest(&bytes, &terms.digest);
        (Self::resume(terms, seed, digest), Offer(bytes))
    }

    /// What stands for its offer in all that follows. It is no secret.
    pub fn offer_digest(&self) -> [u8; 32] {
        self.offer
    }

    /// The owner that made the offer with this digest from this seed, without the work of making it again.
    pub fn resume(terms: Terms, seed: &[u8; 32], offer: [u8; 32]) -> Self {
        let seed = Secret::new(*seed);
        Self { terms, seed, offer }
    }

    /// What tells this request from any other. It depends on no secret, and the same one gets the same permit.
    pub fn digest(&self, request: &Request) -> [u8; 32] {
        extension::digest(&self.offer, &request.0)
    }

    /// Gives the querier tags for the one profile that is hidden in its request. This is what it
    /// pays for, so charge it before this, and don't refund a failure.
    ///
    /// Fails if the request has the wrong length, or doesn't hold one profile.
    pub fn permit(self, Request(request): Request) -> Result<(Permitted, Permit), Error> {
        let Self { terms, seed, offer } = self;
        check_length("request", &request, terms.request_bytes())?;
        let keys = base::receive(&seed, &offer, &request[..base::REPLY_BYTES]);
        let (salt, pads) = extension::receive(&request, &offer, &keys, base::sides(&seed))?;

        let (permitted, sides) = Permitted::grow(terms, &seed, salt);
        let (shape, delta, leaves) = (terms.shape, *permitted.delta, &permitted.leaves);
        let (trees, mut permit) = (Trees { shape, salt }, Vec::from(permitted.marks));
        trees.write(leaves, &sides, &pads, delta, &mut permit);
        let tags = trees.sum_of_missing(leaves).onwards(delta);
        for tag in tags.take(shape.pass_rows()) {
            permit.extend((*permitted.pass_key ^ lock::pass_pad(&salt, tag)).to_le_bytes());
        }
        Ok((permitted, Permit(permit)))
    }
}

/// An owner that has given a permit, and waits for the query.
pub struct Permitted {
    terms: Terms,
    pub(crate) delta: Zeroizing<Tag>,
    pub(crate) pass_key: PassKey,
    marks: Digest,
    pub(crate) leaves: Leaves,
}

impl Permitted {
    /// The owner that made its offer [from this seed](Offered::from_seed), and gave a permit for the request with this digest.
    pub fn from_seed(terms: Terms, seed: &[u8; 32], request: [u8; 32]) -> Self {
        Self::grow(terms, seed, request).0
    }

    fn grow(terms: Terms, seed: &[u8; 32], salt: Digest) -> (Self, Sides) {
        // Two requests that share a Δ would give it away, and two that share a pass key the whole table.
        let seed = Secret::new(hash(Purpose::PermitSeed, &[seed, &salt]));
        let (shape, delta) = (terms.shape, stream(Purpose::Delta, &[&seed[..]]).bytes());
        let (leaves, sides) = Trees { shape, salt }.grow(&seed);
        let permitted = Self {
            terms,
            delta: Zeroizing::new(Tag::uniform(&delta)),
            pass_key: PassKey::new(match shape.pass_rows() {
                0 => 0,
                _ => short_hash(Purpose::PassKey, &[&seed[..]]),
            }),
            // The querier can't know these when it chooses which buckets to lack.
            marks: hash(Purpose::MarkSeed, &[&seed[..]]),
            leaves,
        };
        (permitted, sides)
    }

    /// Takes the query, whatever it holds: only the permit's tags open a lock.
    ///
    /// Fails if it has the wrong length.
    pub fn accept(self, Query(query): Query, kernel: Kernel) -> Result<Locker, Error> {
        check_length("query", &query, self.terms.query_bytes())?;
        let (shape, mut polynomials) = (self.terms.shape, query.as_chunks().0);
        let marks = shape.marks(&self.marks);
        let table = |&count: &Count| {
            let own = polynomials
                .split_off(..=shape.blocks(count))
                .expect("the length was checked");
            let tags = shape.slot_tags(count, &self.leaves, &marks, *self.delta);
            Table::new(own, shape.buckets, shape.width(count), tags)
        };
        Ok(Locker {
            tables: shape.counts().iter().map(table).collect(),
            marked: (0..shape.buckets).filter(|&bucket| marks[bucket]).collect(),
            terms: self.terms,
            delta: self.delta,
            pass_key: self.pass_key,
            instructions: Instructions::of(kernel),
        })
    }
}

/// What the owner says of an entry when it locks it.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    /// The most differences at which it opens. More than the terms allow count as that many.
    pub differences: usize,
    /// What it then gives, beside its record's key. This must have the length that the terms say.
    pub payload: &'a [u8],
}

/// An owner that has a query, and can lock any number of entries for it.
pub struct Locker {
    terms: Terms,
    pub(crate) delta: Zeroizing<Tag>,
    pub(crate) pass_key: PassKey,
    /// One for each count.
    pub(crate) tables: Vec<Table>,
    pub(crate) marked: Vec<usize>,
    instructions: Instructions,
}

impl Locker {
    /// A lock for each entry. One that the shape doesn't [admit](crate::Shape::admits) gets random bytes.
    ///
    /// Panics unless the entries have the terms' shape, and each has contents that fit the terms.
    pub fn lock(&self, entries: &Entries<'_>, contents: &[Contents<'_>]) -> Locks {
        self.lock_with(entries, contents, Stream::fresh())
    }

    pub(crate) fn lock_with(
        &self,
        entries: &Entries<'_>,
        contents: &[Contents<'_>],
        mut random: Stream,
    ) -> Locks {
        let shape = self.terms.shape;
        assert_eq!((entries.shape, entries.len()), (shape, contents.len()));
        let bases = Vec::from_iter(
            shape
                .counts()
                .iter()
                .map(|&count| self.bases(entries, count)),
        );
        let marks = entries.filled(&self.marked);

        let (nonce, mut locks) = (
            random.bytes(),
            vec![0; self.terms.locks_bytes(entries.len())],
        );
        locks[..NONCE_BYTES].copy_from_slice(&nonce);
        let pads = Pads::new(&self.pass_key, &nonce);
        for (entry, mut lock) in locks[NONCE_BYTES..]
            .chunks_mut(self.terms.lock_bytes())
            .enumerate()
        {
            let fresh = Zeroizing::new(random.bytes::<48>());
            let keys = fresh.as_chunks().0;
            let check = match shape.counts() {
                [_] => 0,
                _ => u128::from_le_bytes(keys[2]) as u64,
            };
            let mut whole_key = 0;
            for (&count, bases) in shape.counts().iter().zip(&bases) {
                let share = Share {
                    check,
                    key: u128::from_le_bytes(keys[count as usize]),
                };
                whole_key ^= share.key;
                let most = match count {
                    Count::Differences => contents[entry]
                        .differences
                        .min(shape.most_differences(entries.slots(entry))),
                    Count::Absences => shape.most_absences(marks[entry]),
                };
                let most = Some(most).filter(|_| entries.can_open(entry));
                let rows = lock
                    .split_off_mut(..self.terms.rows(count) * ROW_BYTES)
                    .expect("a lock has room for its rows");
                let tags = bases[entry].onwards(-*self.delta);
                for (j, (row, tag)) in rows.as_chunks_mut().0.iter_mut().zip(tags).enumerate() {
                    *row = match Some(j) <= most {
                        true => share.xor(pads.of(entry, count, tag)).to_bytes(),
                        false => random_row(&mut random),
                    };
                }
            }
            lock[..KEY_BYTES].copy_from_slice(entries.record_key(entry).as_ref());
            lock[KEY_BYTES..][..self.terms.payload_bytes].copy_from_slice(contents[entry].payload);
            commit::seal(&lock::payload_key(whole_key), lock);
        }
        Locks(locks)
    }

    pub(crate) fn bases(&self, entries: &Entries<'_>, count: Count) -> Zeroizing<Vec<Tag>> {
        let table = &self.tables[count as usize];
        let sums = table.sums(entries.tiles, entries.len(), self.instructions);
        let mut bases = Zeroizing::new(Vec::with_capacity(sums.len()));
        let mut mask = Zeroizing::new([0; ring::DEGREE]);
        self.instructions.run(
            #[inline(always)]
            || {
                for (entry, sum) in sums.iter().enumerate() {
                    commit::mask_stream(entries.seed(entry), count).ternary(&mut mask);
                    bases.push(table.base(sum, &mask));
                }
            },
        );
        bases
    }
}

fn random_row(random: &mut Stream) -> Row {
    random.bytes::<32>().as_chunks().0[0]
}
