//! What must be fresh, and what must be bound to what.

use std::collections::HashSet;

use super::*;
use crate::ring::POLYNOMIAL_BYTES;
use crate::terms::NONCE_BYTES;

#[test]
fn two_searches_with_one_profile_send_nothing_alike() {
    for shape in [table_shape(), sparse_shape()] {
        let nothing = vec![MISSING; shape.buckets];
        let search = || {
            let (offered, offer) = Offered::new(terms(shape));
            let (requested, request) =
                Requested::new(terms(shape), offer.0.clone().into(), &nothing).unwrap();
            let (_, permit) = offered.permit(request.0.clone().into()).unwrap();
            let (_, query) = requested
                .query(permit.0.clone().into(), Kernel::fastest())
                .unwrap();
            [offer.0, request.0, permit.0, query.0].concat()
        };
        let both = [search(), search()].concat();
        assert_eq!(
            HashSet::<_>::from_iter(both.chunks(16)).len(),
            both.len() / 16
        );
    }
}

/// Two queries under one s would differ by the tags and a small error, so their lowest bits would nearly agree.
#[test]
fn each_query_and_each_count_has_a_secret_of_its_own() {
    let (shape, query) = (sparse_shape(), profile(sparse_shape()));
    let probe = crate::ring::for_key();
    let openers = [(); 2].map(|()| Halfway::new(shape, &query).finish(|_| ()).1);
    let secrets = openers.iter().flat_map(|opener| &opener.secrets);
    assert_eq!(
        HashSet::<_>::from_iter(secrets.map(|secret| secret.times(|i| probe[i]))).len(),
        4
    );
}

#[test]
fn each_polynomial_of_a_query_has_an_error_of_its_own() {
    let shape = table_shape();
    let Halfway {
        requested,
        mut tags,
        ..
    } = Halfway::new(shape, &profile(shape));
    tags.leaves.fill(Tag::default());
    let (opener, Query(query)) = requested.encrypt(tags, Kernel::fastest());
    let uniform = std::iter::once(ring::for_key()).chain((0..).map(ring::for_block));
    let error = |(sent, uniform): (&[u8; POLYNOMIAL_BYTES], ring::Polynomial)| {
        let (sent, exact) = (ring::read(sent), opener.secrets[0].times(|i| uniform[i]));
        Vec::from_iter((0..8).map(|k| sent[k].wrapping_sub(exact[k]) as i32))
    };
    let errors = HashSet::<_>::from_iter(query.as_chunks().0.iter().zip(uniform).map(error));
    assert!(errors.len() >= query.len() / POLYNOMIAL_BYTES - 1);
    assert!(errors.iter().flatten().all(|error| error.abs() <= 21));
}

/// With one mask and one error, C − C′ would be the difference of their slots' sums, which anyone can test.
#[test]
fn a_change_to_anything_about_an_entry_changes_its_mask_and_its_key() {
    let (shape, choices) = (table_shape(), profile(table_shape()));
    let (other_shape, other_choices) = (
        Shape::counted(shape.buckets, 9).unwrap(),
        changed(shape, &choices, 1),
    );
    let made = |shape, secret, parameters: &str, id: &str, choices: &[u8], record: &str| {
        let committer = Committer::new(
            shape,
            &[secret; 32],
            parameters.as_bytes(),
            Kernel::fastest(),
        );
        let entry = committer.entry(id.as_bytes(), choices.to_vec(), record.as_bytes());
        let mask = ring::ternary(&mut commit::mask_stream(&entry.seed, Count::Differences));
        (
            committer.commit(&[&entry]).concat(),
            *mask,
            *entry.record_key().0,
        )
    };
    let before = made(shape, 1, "core", "id", &choices, "record");
    assert!(before == made(shape, 1, "core", "id", &choices, "record"));
    for after in [
        made(other_shape, 1, "core", "id", &choices, "record"),
        made(shape, 2, "core", "id", &choices, "record"),
        made(shape, 1, "other core", "id", &choices, "record"),
        made(shape, 1, "core", "other id", &choices, "record"),
        made(shape, 1, "core", "id", &other_choices, "record"),
        made(shape, 1, "core", "id", &choices, "other record"),
    ] {
        assert!(
            is_balanced(xor(&before.0, &after.0)) && before.1 != after.1 && before.2 != after.2
        );
    }
}

#[test]
fn an_entrys_two_commitments_have_masks_of_their_own() {
    let database = Database::new(sparse_shape(), vec![vec![MISSING; sparse_shape().buckets]]);
    let (first, second) = database.commitments[0].split_at(POLYNOMIAL_BYTES);
    assert!(is_balanced(xor(first, second)) && is_balanced(first.to_vec()));
}

#[test]
fn a_commitment_from_before_a_change_of_parameters_opens_no_lock_from_after() {
    let query = profile(table_shape());
    let before = Database::ladder(table_shape(), &query);
    let mut after = Database::ladder(Shape::counted(query.len(), 9).unwrap(), &query);
    assert_eq!(after.search(&query), near());
    after.commitments = before.commitments;
    assert_eq!(after.search(&query), NOTHING);
}

#[test]
fn a_request_is_good_only_under_the_terms_of_its_offer() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    for other in [
        Terms::new(shape, b"another tenant"),
        Terms::new(Shape::counted(shape.buckets, 11).unwrap(), b"tenant"),
    ] {
        let (offered, offer) = Offered::new(terms(shape));
        let (_, request) = Requested::new(other, offer, &query).unwrap();
        assert_eq!(offered.permit(request).err(), Some(Error::Request));
    }
}

/// The base is then round(C·s + noise) + score·Δ exactly, whatever K is. So a cheat that knows an entry and
/// puts β next to a rounding boundary learns nothing of Δ from which way it falls.
#[test]
fn the_owners_tags_come_off_after_rounding() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let database = Database::ladder(shape, &query);
    for edge in [32_775u32, 32_776] {
        let halfway = Halfway::new(shape, &query);
        let sums = halfway.sums(Count::Differences, &database);
        // Every entry's β is `edge` in each lane, from the slots of the first bucket.
        let (locker, _) = halfway.finish(|query| {
            query.fill(0);
            query[POLYNOMIAL_BYTES..].as_chunks_mut().0[..31 * 8].fill(edge.to_le_bytes());
        });
        let bases = locker.bases(&database.entries(), Count::Differences);
        for (entry, times_delta) in Tag::default()
            .onwards(*locker.delta)
            .take(sums.len())
            .enumerate()
        {
            assert_eq!(
                bases[entry],
                Tag::reduced([edge - 32_775; 8]) - sums[entry] + times_delta
            );
        }
    }
}

/// With a query of zeros, equal entries have equal bases. Anything of β beside the rows would repeat here too.
#[test]
fn locks_share_nothing_between_equal_entries_or_between_tries() {
    for shape in [table_shape(), sparse_shape()] {
        let mut profiles = vec![profile(shape); 20];
        profiles.push(vec![MISSING; shape.buckets]);
        let database = Database::new(shape, profiles);
        let (locker, _) = Halfway::new(shape, &profile(shape)).finish(|query| query.fill(0));
        let (mut pieces, mut relations) = (Vec::new(), Vec::new());
        for Locks(locks) in [database.locks(&locker), database.locks(&locker)] {
            assert!(
                locks.len() == NONCE_BYTES + 21 * terms(shape).lock_bytes()
                    && is_balanced(locks.clone())
            );
            for lock in locks[NONCE_BYTES..].chunks(terms(shape).lock_bytes()) {
                pieces.extend(lock.as_chunks::<8>().0.iter().copied());
                // The share cancels, and leaves the xor of two pads.
                relations.push(xor(&lock[..24], &lock[24..48]));
            }
        }
        assert_eq!(HashSet::<_>::from_iter(&pieces).len(), pieces.len());
        assert_eq!(HashSet::<_>::from_iter(&relations).len(), relations.len());
    }
}

#[test]
fn one_entrys_key_opens_no_other_lock() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let database = Database::ladder(shape, &query);
    let (locker, opener) = Halfway::new(shape, &query).finish(|_| ());
    let Locks(locks) = database.locks(&locker);
    let unlocking = opener
        .receive(locks.clone().into(), database.profiles.len())
        .unwrap();
    let rows = &locks[NONCE_BYTES..].as_chunks().0[..1];
    let share = unlocking
        .shares(0, Count::Differences, &database.commitments[0], rows)
        .find(|share| share.check == 0);
    let key = lock::payload_key(share.unwrap().key);
    for (entry, lock) in locks[NONCE_BYTES..]
        .chunks(terms(shape).lock_bytes())
        .enumerate()
    {
        let payload = lock[(DIFFERENCES + 1) * 24..].to_vec();
        assert_eq!(commit::unseal(&key, payload).is_some(), entry == 0);
        assert_eq!(
            database
                .entries()
                .record_key(0)
                .unseal(database.sealed[entry].clone())
                .is_some(),
            entry == 0
        );
    }
}

/// A querier that was cut short starts again from its seed, and the owner may then answer otherwise.
#[test]
fn one_seed_repeats_no_randomness_for_another_offer_profile_or_permit() {
    let (shape, profile) = (table_shape(), profile(table_shape()));
    let offered = |owner| Offered::from_seed(terms(shape), &seed(owner));
    let request = |owner, choices: &[u8]| {
        Requested::from_seed(terms(shape), offered(owner).1, choices, &seed(9)).unwrap()
    };
    let first = request(1, &profile).1.0;
    assert_eq!(first, request(1, &profile).1.0);
    assert_ne!(request(1, &profile).0.seed, request(2, &profile).0.seed);
    let other_profile = request(1, &changed(shape, &profile, 1)).1.0;
    assert!(is_balanced(
        xor(&first, &other_profile).split_off(first.len() - 4_096)
    ));

    let Permit(permit) = offered(1).0.permit(first.into()).unwrap().1;
    let query = |flipped: u8| {
        let mut permit = permit.clone();
        permit[40] ^= flipped;
        let requested = request(1, &profile).0;
        requested
            .query(permit.into(), Kernel::fastest())
            .unwrap()
            .1
            .0
    };
    assert_eq!(query(0), query(0));
    assert!(is_balanced(xor(&query(0), &query(1))));
}
