//! What opens for an honest querier.

use super::*;

#[test]
fn just_the_entries_within_the_limit_open() {
    for shape in [table_shape(), sparse_shape()] {
        let query = profile(shape);
        assert_eq!(Database::ladder(shape, &query).search(&query), near());
    }
}

#[test]
fn an_entry_may_have_a_lower_limit_than_the_terms_but_no_higher() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let (database, (locker, opener)) = (
        Database::ladder(shape, &query),
        Halfway::new(shape, &query).finish(|_| ()),
    );
    let opened = |most| {
        database.opened(
            &opener,
            database.with_contents(most, |contents| locker.lock(&database.entries(), contents)),
        )
    };
    assert_eq!(
        [opened(0), opened(2), opened(99)],
        [vec![0], vec![0, 1, 2], near()]
    );
}

#[test]
fn a_bucket_that_either_lacks_is_no_difference() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let mut far = changed(shape, &query, DIFFERENCES + 1);
    let database = Database::new(
        shape,
        vec![
            far.clone(),
            lacking(&changed(shape, &query, DIFFERENCES), 10),
        ],
    );
    assert_eq!(database.search(&query), [1]);
    far.clone_from(&query);
    far[0] = MISSING;
    assert_eq!(database.search(&far), [0, 1]);
}

#[test]
fn a_query_that_lacks_one_bucket_too_many_opens_nothing() {
    for (shape, most) in [(table_shape(), 10), (sparse_shape(), 100)] {
        let query = profile(shape);
        let database = Database::ladder(shape, &query);
        assert_eq!(database.search(&lacking(&query, most)), near());
        assert_eq!(database.search(&lacking(&query, most + 1)), NOTHING);
    }
}

#[test]
fn an_entry_with_too_few_slots_never_opens() {
    for (shape, most) in [(table_shape(), 10), (sparse_shape(), 400 - 256)] {
        let query = profile(shape);
        let entries = vec![
            lacking(&query, most + 1),
            lacking(&query, most),
            vec![MISSING; shape.buckets],
        ];
        assert_eq!(Database::new(shape, entries).search(&query), [1]);
    }
}

#[test]
fn no_entry_has_as_many_slots_as_the_prime() {
    let shape = Shape::marked(1 << 17, 40_000, 0).unwrap();
    assert_eq!(
        [19_999, 20_000, 65_520, 65_521].map(|slots| shape.admits(slots)),
        [false, true, true, false]
    );
    assert!(Shape::counted(65_520, 0).is_ok() && Shape::counted(65_521, 0).is_err());
}

#[test]
fn absences_are_counted_among_a_random_share_of_the_buckets() {
    let shape = Shape::marked(4_000, 4_000, 250).unwrap();
    let query = profile(shape);
    let database = Database::new(shape, vec![query.clone()]);
    // Among some 512 marks, each of these is over six standard deviations from a quarter.
    assert_eq!(database.search(&lacking(&query, 600)), [0]);
    assert_eq!(database.search(&lacking(&query, 1_600)), NOTHING);

    let [first, second] = [(); 2].map(|()| Halfway::new(shape, &query).finish(|_| ()).0.marked);
    assert!((380..650).contains(&first.len()) && first != second);
}

#[test]
fn a_locker_takes_64_bytes_for_each_choice_of_each_count() {
    let bytes = [table_shape(), sparse_shape()].map(|shape| terms(shape).locker_bytes());
    assert_eq!(bytes, [208 * 32 * 64, 1_504 * (8 + 2) * 64]);
}

#[test]
fn limits_are_refused() {
    assert!(Shape::counted(0, 0).is_err() && Shape::counted(5, 5).is_err());
    assert!(Shape::marked(0, 1, 0).is_err() && Shape::marked((1 << 17) + 1, 1, 0).is_err());
    assert!(Shape::marked(1, 1, 500).is_ok() && Shape::marked(1, 1, 501).is_err());
    let terms = |differences, payload| {
        terms(table_shape())
            .with_locks(differences, payload)
            .is_ok()
    };
    assert_eq!(
        [terms(255, 1 << 24), terms(256, 0), terms(0, (1 << 24) + 1)],
        [true, false, false]
    );
}

#[test]
#[should_panic(expected = "another shape")]
fn a_choice_beyond_the_alleles_is_refused() {
    Database::new(table_shape(), vec![[vec![32; 2], vec![1; 201]].concat()]);
}

#[test]
fn every_kernel_gives_the_same_commitments_and_locks() {
    for shape in [table_shape(), sparse_shape()] {
        let profiles = vec![profile(shape), profile(shape)];
        let run = |kernel| {
            let database = Database::on(kernel, shape, profiles.clone());
            let (offered, offer) = Offered::from_seed(terms(shape), &seed(1));
            let (requested, request) =
                Requested::from_seed(terms(shape), offer, &profiles[1], &seed(2)).unwrap();
            let (permitted, permit) = offered.permit(request).unwrap();
            let (opener, query) = requested.query(permit, kernel).unwrap();
            let (locker, random) = (
                permitted.accept(query, kernel).unwrap(),
                sigdb_lattice::Stream::new(&[3; 32]),
            );
            let locks = database.with_contents(DIFFERENCES, |contents| {
                locker.lock_with(&database.entries(), contents, random)
            });
            assert_eq!(database.opened(&opener, locks.0.clone().into()), [1]);
            (database.commitments, locks.0)
        };
        assert!(run(Kernel::fastest()) == run("portable".parse().unwrap()));
    }
}

#[test]
fn a_sparse_entry_that_differs_in_over_a_quarter_of_its_slots_never_opens() {
    let (shape, query) = (sparse_shape(), profile(sparse_shape()));
    let database = Database::new(
        shape,
        vec![changed(shape, &query, 101), changed(shape, &query, 100)],
    );
    let terms = terms(shape).with_locks(255, PAYLOAD_BYTES).unwrap();
    let (locker, opener) = Halfway::under(terms, &query).finish(|_| ());
    let locks = database.with_contents(255, |contents| locker.lock(&database.entries(), contents));
    assert_eq!(database.opened(&opener, locks), [1]);
}

#[test]
fn parties_that_keep_only_their_seeds_finish_a_search_whose_locks_are_settled_late() {
    let (shape, query) = (table_shape(), profile(table_shape()));
    let (early, kernel) = (Terms::new(shape, b"tenant"), Kernel::fastest());
    let (offered, offer) = Offered::from_seed(early, &seed(1));
    let (requested, request) = Requested::new(early, offer, &query).unwrap();
    let digest = offered.digest(&request);
    let permit = offered.permit(request).unwrap().1;
    let (opener, sent) = requested.query(permit, kernel).unwrap();

    let permitted = Permitted::from_seed(terms(shape), &seed(1), digest);
    let opener = Opener::from_secret(terms(shape), &opener.secret(), kernel);
    let database = Database::ladder(shape, &query);
    let locks = database.locks(&permitted.accept(sent, kernel).unwrap());
    assert_eq!(database.opened(&opener, locks), near());
    assert_eq!(database.entries().choices(3), database.profiles[3]);
}
