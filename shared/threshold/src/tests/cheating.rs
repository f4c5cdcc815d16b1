//! Parties that run other software.

use super::*;
use crate::lock::{Pads, PassKey, Share};
use crate::ring::{self, POLYNOMIAL_BYTES};
use crate::tag::Lanes;
use crate::terms::{NONCE_BYTES, ROW_BYTES};
use crate::transfer::base;

/// β, which a querier could work out only if it knew the entry and its mask.
pub(super) fn beta(locker: &Locker, database: &Database, count: Count, entry: usize) -> Lanes {
    let (entries, table) = (database.entries(), &locker.tables[count as usize]);
    let sums = table.sums(
        entries.tiles,
        entries.len(),
        sigdb_lattice::Instructions::BASIC,
    );
    table.beta(
        &sums[entry],
        &ring::ternary(&mut commit::mask_stream(entries.seed(entry), count)),
    )
}

/// The strongest cheat there is: it knows every entry and every mask, and lacks only Δ. Gives the entries for
/// which it finds a row of a table's lock, having sent whatever `change` makes of its query.
fn opened_knowing_all(
    database: &Database,
    halfway: Halfway,
    pass_key: Option<PassKey>,
    change: impl FnOnce(&mut [u8]),
) -> Vec<usize> {
    let sums = halfway.sums(Count::Differences, database);
    let (locker, opener) = halfway.finish(change);
    let Locks(locks) = database.locks(&locker);
    let pads = Pads::new(
        pass_key.as_ref().unwrap_or(&opener.pass_key),
        &locks.as_chunks().0[0],
    );
    let locks = Vec::from_iter(locks[NONCE_BYTES..].chunks(terms(database.shape).lock_bytes()));
    let opens = |&entry: &usize| {
        let tag = Tag::rounded(beta(&locker, database, Count::Differences, entry)) - sums[entry];
        let pad = pads.of(entry, Count::Differences, tag);
        locks[entry]
            .as_chunks()
            .0
            .iter()
            .any(|row| Share::from_bytes(row).xor(pad).check == 0)
    };
    (0..locks.len()).filter(opens).collect()
}

/// Whatever it encrypts, such a cheat opens what its permit's profile is near, and no more.
#[test]
fn no_query_opens_an_entry_past_the_limit() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let database = Database::ladder(shape, &query);
    let zeros = |query: &mut [u8]| query.fill(0);
    let random = |query: &mut [u8]| rand::fill(query);
    // The slots of the first bucket, in which all entries but one differ, are each raised by 1.
    let shifted = |query: &mut [u8]| {
        for word in &mut query[POLYNOMIAL_BYTES..].as_chunks_mut().0[..31 * 8] {
            *word = u32::from_le_bytes(*word).wrapping_add(65_551).to_le_bytes();
        }
    };
    // With b_key = q/t, round(β) holds the mask's first coefficients.
    let chosen_key = |query: &mut [u8]| {
        query[..POLYNOMIAL_BYTES].fill(0);
        query[..4].copy_from_slice(&65_551u32.to_le_bytes());
    };
    for change in [zeros, random, shifted, chosen_key] {
        assert_eq!(
            opened_knowing_all(&database, Halfway::new(shape, &query), None, change),
            near()
        );
        let (locker, opener) = Halfway::new(shape, &query).finish(change);
        assert_eq!(database.opened(&opener, database.locks(&locker)), NOTHING);
    }
}

#[test]
fn a_profile_with_every_bucket_missing_opens_nothing() {
    for shape in [table_shape(), sparse_shape()] {
        assert_eq!(
            Database::ladder(shape, &profile(shape)).search(&vec![MISSING; shape.buckets]),
            NOTHING
        );
    }
}

#[test]
fn no_row_of_the_pass_lock_gives_its_key_to_a_profile_that_lacks_too_much() {
    let (shape, terms) = (table_shape(), terms(table_shape()));
    for missing in [10, 11, shape.buckets] {
        let (offered, offer) = Offered::new(terms);
        let (requested, request) =
            Requested::new(terms, offer, &lacking(&profile(shape), missing)).unwrap();
        let (permitted, permit) = offered.permit(request).unwrap();
        let sum = requested
            .trees
            .sum_of_missing(&requested.tags(&permit).unwrap().leaves);
        let pad = lock::pass_pad(&requested.trees.salt, sum);
        let gives_key = |row: &[u8; 16]| u128::from_le_bytes(*row) ^ pad == *permitted.pass_key;
        assert_eq!(permit.0.as_chunks().0.iter().any(gives_key), missing == 10);
    }
}

#[test]
fn a_pass_key_from_an_earlier_permit_opens_nothing() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let (database, nothing) = (
        Database::ladder(shape, &query),
        vec![MISSING; shape.buckets],
    );
    let earlier = Halfway::new(shape, &query).tags.pass_key;
    assert_eq!(
        opened_knowing_all(
            &database,
            Halfway::new(shape, &nothing),
            Some(earlier),
            |_| ()
        ),
        NOTHING
    );

    // The permit's own would have opened every entry.
    let halfway = Halfway::new(shape, &nothing);
    let own = halfway.permitted.pass_key.clone();
    assert_eq!(
        opened_knowing_all(&database, halfway, Some(own), |_| ()).len(),
        database.profiles.len()
    );
}

#[test]
fn whichever_leaf_is_chosen_the_querier_has_it_plus_delta_and_never_without() {
    for shape in [table_shape(), sparse_shape()] {
        let choices =
            Vec::from_iter((0..shape.buckets).map(|bucket| (bucket % shape.leaves()) as u8));
        let Halfway {
            permitted, tags, ..
        } = Halfway::new(shape, &choices);
        for (index, (&owners, &queriers)) in permitted.leaves.iter().zip(&*tags.leaves).enumerate()
        {
            let is_chosen = index % shape.leaves() == usize::from(choices[index / shape.leaves()]);
            assert_eq!(
                queriers - owners,
                if is_chosen {
                    *permitted.delta
                } else {
                    Tag::default()
                }
            );
        }
        // No leaf is left at 0, or is the same as another, from which it could be guessed.
        let distinct = std::collections::HashSet::<_>::from_iter(
            permitted.leaves.iter().copied().chain([Tag::default()]),
        );
        assert_eq!(distinct.len(), permitted.leaves.len() + 1);
    }
}

/// The types allow no second request. This is an owner whose state was copied all the same.
#[test]
fn a_second_request_on_one_offer_shares_no_secret_with_the_first() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let permit = |querier| {
        let (offered, offer) = Offered::from_seed(terms(shape), &seed(1));
        offered
            .permit(
                Requested::from_seed(terms(shape), offer, &query, &seed(querier))
                    .unwrap()
                    .1,
            )
            .unwrap()
    };
    let [(first, first_permit), (_, again), (second, second_permit)] = [2, 2, 3].map(permit);
    assert_eq!(first_permit.0, again.0);
    assert!(first.delta != second.delta && first.pass_key != second.pass_key);
    assert!(
        first
            .leaves
            .iter()
            .zip(&*second.leaves)
            .all(|(a, b)| a != b)
    );
    assert_ne!(first_permit.0[..32], second_permit.0[..32]);
}

/// Otherwise a profile that lacked all but a few buckets would learn which entries agree with it there.
#[test]
fn passing_one_count_of_two_shows_nothing() {
    let (shape, entry) = (sparse_shape(), profile(sparse_shape()));
    let database = Database::new(shape, vec![entry.clone(); 2]);
    for (query, passed) in [
        (lacking(&entry, 390), Count::Differences),
        (changed(shape, &entry, 390), Count::Absences),
    ] {
        let (locker, opener) = Halfway::new(shape, &query).finish(|_| ());
        let mut checks = vec![0];
        for Locks(locks) in [database.locks(&locker), database.locks(&locker)] {
            let unlocking = opener.receive(locks.clone().into(), 2).unwrap();
            for (entry, lock) in locks[NONCE_BYTES..]
                .chunks(terms(shape).lock_bytes())
                .enumerate()
            {
                let (first, second) = lock.as_chunks::<ROW_BYTES>().0.split_at(DIFFERENCES + 1);
                let rows = [first, &second[..terms(shape).rows(Count::Absences)]][passed as usize];
                checks.extend(
                    unlocking
                        .shares(entry, passed, &database.commitments[entry], rows)
                        .map(|share| share.check),
                );
                assert!(
                    unlocking
                        .open(entry, &database.commitments[entry])
                        .is_none()
                );
            }
        }
        checks.sort_unstable();
        assert!(checks.array_windows().all(|[a, b]| a != b));
    }
}

/// With one share, a cheat could try each row on the payload.
#[test]
fn neither_share_of_a_key_opens_the_payload_alone() {
    let (shape, entry) = (sparse_shape(), profile(sparse_shape()));
    let database = Database::new(shape, vec![entry.clone()]);
    let (locker, opener) = Halfway::new(shape, &entry).finish(|_| ());
    let Locks(locks) = database.locks(&locker);
    let (rows, payload) = locks[NONCE_BYTES..]
        .split_at((DIFFERENCES + 1 + terms(shape).rows(Count::Absences)) * ROW_BYTES);
    let unlocking = opener.receive(locks.clone().into(), 1).unwrap();
    for &count in shape.counts() {
        let shares = unlocking.shares(0, count, &database.commitments[0], rows.as_chunks().0);
        let mut keys = shares.map(|share| share.key).chain([0]);
        assert!(
            keys.all(|key| commit::unseal(&lock::payload_key(key), payload.to_vec()).is_none())
        );
    }
}

/// So an owner can't test a choice by spoiling what only that choice uses.
#[test]
fn a_spoilt_permit_gets_a_query_of_the_usual_length_whatever_the_profile() {
    let shape = Shape::counted(2, 0).unwrap();
    let (terms, offer) = (terms(shape), Offered::from_seed(terms(shape), &seed(1)).1);
    for choices in [[0, 31], [31, 1]] {
        let request =
            || Requested::from_seed(terms, offer.0.clone().into(), &choices, &seed(2)).unwrap();
        let Permit(permit) = Offered::from_seed(terms, &seed(1))
            .0
            .permit(request().1)
            .unwrap()
            .1;
        for part in 0..permit.len() / 16 {
            let mut spoilt = permit.clone();
            spoilt[16 * part..][..16].fill(0xff);
            let (_, query) = request().0.query(spoilt.into(), Kernel::fastest()).unwrap();
            assert!(query.0.len() == terms.query_bytes() && is_balanced(query.0));
        }
    }
}

#[test]
fn a_spoilt_lock_or_record_opens_to_the_truth_or_to_nothing() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let database = Database::new(shape, vec![query.clone()]);
    let (locker, opener) = Halfway::new(shape, &query).finish(|_| ());
    let Locks(locks) = database.locks(&locker);
    let stays_open = |byte: usize| {
        let mut spoilt = locks.clone();
        spoilt[byte] ^= 1;
        database.opened(&opener, spoilt.into()) == [0]
    };
    let unused_rows = NONCE_BYTES + ROW_BYTES..NONCE_BYTES + (DIFFERENCES + 1) * ROW_BYTES;
    assert!((0..locks.len()).all(|byte| stays_open(byte) == unused_rows.contains(&byte)));

    let (key, sealed) = (database.entries().record_key(0), &database.sealed[0]);
    for byte in 0..sealed.len() {
        let mut spoilt = sealed.clone();
        spoilt[byte] ^= 1;
        assert!(key.unseal(spoilt).is_none() && key.unseal(sealed[..byte].to_vec()).is_none());
    }
}

#[test]
fn a_message_of_another_length_is_refused() {
    let (shape, query, kernel) = (table_shape(), profile(table_shape()), Kernel::fastest());
    let wrong = |what, wanted: usize| Some(Error::Length(what, 7, wanted));
    let (terms, short) = (terms(shape), || vec![0; 7]);
    assert_eq!(
        Requested::new(terms, short().into(), &query).err(),
        wrong("offer", base::OFFER_BYTES)
    );
    assert_eq!(
        Offered::new(terms).0.permit(short().into()).err(),
        wrong("request", 299_024)
    );
    let Halfway {
        permitted,
        requested,
        ..
    } = Halfway::new(shape, &query);
    assert_eq!(
        requested.query(short().into(), kernel).err(),
        wrong("permit", 35_936)
    );
    assert_eq!(
        permitted.accept(short().into(), kernel).err(),
        wrong("query", 26 * 8_192)
    );
    let (_, opener) = Halfway::new(shape, &query).finish(|_| ());
    assert_eq!(
        opener.receive(short().into(), 2).err(),
        wrong("list of locks", 16 + 2 * 316)
    );
    assert_eq!(
        Entries::read(shape, 2, &short()).err(),
        wrong("list of entries", 2 * 244)
    );
}
