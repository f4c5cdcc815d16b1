//! The encrypted search is held against the plain one.

use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use sigdb_protocol::*;

use crate::support::*;

/// Each scheme on each kernel that it can use. `sigdb_paillier` tests the larger keys on the slower kernels.
static KEYS: LazyLock<Vec<(Key, Vec<Kernel>)>> = LazyLock::new(|| {
    let paillier = |bits| Key::generate(Scheme::Paillier, Some(bits)).unwrap();
    vec![
        (paillier(2048), Kernel::available()),
        (paillier(3072), vec![Kernel::fastest()]),
        (paillier(4096), vec![Kernel::fastest()]),
        (fresh_key(Scheme::Bfv), vec![Kernel::fastest()]),
        (fresh_key(Scheme::Lwe), Kernel::available()),
    ]
});

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, max_shrink_iters: 8, ..Default::default() })]

    #[test]
    fn decrypted_intersections_equal_plain_ones(
        slots in 2..200u64,
        query in "[ACGT]{8,200}",
        mut entries in vec("[ACGTN]{0,200}", 1..20),
        chunks in 1..4usize,
        spare in 0..2usize,
        packed: bool,
    ) {
        let parameters = parameters(slots);
        entries.extend([String::new(), dna(20_000), entries[0].clone(), query.clone()]);
        prop_assert_eq!(u64::from(filter(&parameters, &entries[entries.len() - 3]).magnitude()), slots);
        let (database, _folder) = database(parameters, &entries, entries.len() / chunks + spare);
        let sample = sketch(&parameters, &query);

        for (key, kernel) in KEYS.iter().flat_map(|(key, kernels)| kernels.iter().map(move |&kernel| (key, kernel))) {
            let encrypted = Query::encrypt(key, &parameters, &sample, kernel, &())?;
            let result = encrypted.check(kernel)?.packed(packed).compare(&database, &())?;
            let counts = result.decrypt(key, kernel, &())?;
            let found = Vec::from_iter(counts.entries());
            prop_assert_eq!(counts.query.magnitude, [sample.filter.magnitude(), 0]);
            prop_assert_eq!(&found, &plain(&parameters, &query, &entries, &found));
        }
    }
}

#[test]
fn entries_on_both_sides_of_a_full_chunk_get_their_own_scores() {
    let parameters = parameters(300);
    let query = dna(150);
    for count in [1023, 1024, 1025] {
        let entries = Vec::from_iter((0..count).map(|i| dna(i % 300)));
        let (database, _folder) = database(parameters, &entries, 1024);
        let result = result_bytes(&query_bytes(&parameters, "q", &query), &database);
        let found = decrypt(&result, &KEY).unwrap();
        assert_eq!(found, plain(&parameters, &query, &entries, &found));
    }
}

#[test]
fn queries_of_different_lengths_and_names_have_the_same_size() {
    let parameters = parameters(500);
    let short = query_bytes(&parameters, "q", &dna(8));
    let long = query_bytes(&parameters, &"é-patient".repeat(100), &dna(5_000));
    assert_eq!(short.len(), long.len());
    assert!(!String::from_utf8_lossy(&long).contains("patient"));
}

#[test]
fn comparing_one_query_twice_gives_different_ciphertexts_and_the_same_scores() {
    let parameters = parameters(100);
    let (database, _folder) = database(parameters, &[dna(50), dna(60), String::new()], 1);
    let query = query_bytes(&parameters, "q", &dna(40));
    let [first, second] = [(); 2].map(|()| result_bytes(&query, &database));
    let (a, b) = (parts(&first).1, parts(&second).1);
    let pairs = a.chunks(512).zip(b.chunks(512));
    assert_eq!(pairs.filter(|(a, b)| a != b).count(), 3);
    let [first, second] = [first, second].map(|result| decrypt(&result, &KEY).unwrap());
    assert_eq!(first, second);
}

#[test]
fn a_result_is_whole_or_an_error() {
    let parameters = parameters(100);
    let (database, _folder) = database(parameters, &[dna(50), dna(60)], 1);
    let [ours, other] = [(); 2].map(|()| checked(&query_bytes(&parameters, "q", &dna(40))));
    let part = |query: &CheckedQuery, index| {
        let chunk = database.chunk(index).unwrap();
        query.compare_chunk(&database, &chunk, &()).unwrap()
    };

    assert!(ExactResult::join([part(&ours, 0), part(&ours, 1)]).is_ok());
    assert!(ExactResult::join([part(&ours, 0)]).is_err());
    assert!(ExactResult::join([part(&ours, 0), part(&ours, 0)]).is_err());
    assert!(ExactResult::join([part(&ours, 0), part(&other, 1)]).is_err());
    let partial = decrypt(&ResultSet::Exact(part(&ours, 0)).to_bytes().unwrap(), &KEY);
    assert_refused(partial, "not whole: it has 1 different entries of 2");
}

#[test]
fn the_size_of_a_result_is_known_from_the_start_of_its_query() {
    let parameters = parameters(100);
    let entries = Vec::from_iter((0..1_200).map(|i| dna(i % 200)));
    let (database, _folder) = database(parameters, &entries, 500);
    let names: usize = (0..1_200).map(|name| name.to_string().len()).sum();
    assert_eq!(database.label_bytes().unwrap(), names as u64);

    for key in [&*KEY, &fresh_key(Scheme::Bfv)] {
        let query = query_under(key, &parameters, "q", &dna(50));
        for packed in [false, true] {
            let real = answer(&checked(&query).packed(packed), &database).len();
            let told = promised_bytes(&query, &database, packed);
            let allowed = real..real * 103 / 100 + 8_000;
            assert!(allowed.contains(&told), "{told} for {real}");
        }
    }
}

#[test]
fn the_note_shows_neither_name_nor_magnitude_and_never_repeats_its_nonce() {
    let [first, second] = [(); 2].map(|()| {
        let (header, _) = parts(&query_bytes(&parameters(50), "patient", "GATTACAGA"));
        decoded(&header["note"])
    });
    // Of two strings of 288 random bytes, about one is the same. In the clear, nearly all would be.
    let same = first.iter().zip(&second).filter(|(a, b)| a == b);
    assert!(same.count() < 20 && first[..12] != second[..12]);
}
