//! The second scheme, at the edges of its own layout.

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;
use sigdb_protocol::*;

use crate::support::*;

fn query(key: &Key, slots: u64, name: &str, bases: &str) -> Vec<u8> {
    let parameters = parameters(slots);
    Query::encrypt(
        key,
        &parameters,
        name,
        &filter(&parameters, bases),
        Kernel::fastest(),
        &(),
    )
    .unwrap()
    .to_bytes()
    .unwrap()
}

fn decrypt(result: &[u8], key: &Key) -> Result<Scores, DecryptError> {
    ResultSet::read(result)
        .unwrap()
        .decrypt(key, Kernel::fastest())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, max_shrink_iters: 8, ..Default::default() })]

    #[test]
    fn decrypted_intersections_equal_plain_ones_across_blocks_packs_and_chunks(
        slots in select(&[2, 63, 64, 511, 512, 513, 1025, 4096, 4097, 5000][..]),
        lengths in prop::collection::vec(0..3_000usize, 1..22),
        chunk_entries in select(&[1, 7, 8, 9, 16, 1024][..]),
    ) {
        let (key, parameters, bases) = (Key::generate(Scheme::Bfv, None)?, parameters(slots), dna(2_000));
        let mut entries = Vec::from_iter(lengths.into_iter().map(dna));
        entries.extend([String::new(), dna(20_000), entries[0].clone(), bases.clone()]);
        let (database, _folder) = database(parameters, &entries, chunk_entries);
        let scores = decrypt(&result_bytes(&query(&key, slots, "q", &bases), &database), &key)?;
        prop_assert_eq!(scores.matches.len(), entries.len());
        for found in scores.matches {
            let entry = filter(&parameters, &entries[found.entry.parse::<usize>()?]);
            prop_assert_eq!(found.intersection, entry.intersection(&filter(&parameters, &bases)));
        }
    }
}

#[test]
fn queries_have_one_size_and_results_never_repeat() {
    let key = Key::generate(Scheme::Bfv, None).unwrap();
    let (short, long) = (
        query(&key, 600, "q", &dna(8)),
        query(&key, 600, "a long name", &dna(5_000)),
    );
    assert_eq!(short.len(), long.len());
    let (database, _folder) = database(parameters(600), &[dna(100)], 1024);
    assert_ne!(
        parts(&result_bytes(&short, &database)).1,
        parts(&result_bytes(&short, &database)).1
    );
}

#[test]
fn a_wrong_key_a_changed_nonce_and_a_damaged_key_are_refused() {
    let [key, other] = [(); 2].map(|()| Key::generate(Scheme::Bfv, None).unwrap());
    let result = result_bytes(
        &query(&key, 100, "q", &dna(50)),
        &database(parameters(100), &[dna(50)], 1).0,
    );
    assert!(decrypt(&result, &Key::from_json(&key.to_json()).unwrap()).is_ok());
    for wrong in [&other, &*KEY] {
        assert!(
            decrypt(&result, wrong)
                .unwrap_err()
                .to_string()
                .contains("wrong key")
        );
    }
    let moved = forged(&result, |header, _| header["nonce"] = json!("A".repeat(43)));
    assert!(matches!(decrypt(&moved, &key), Err(DecryptError::Note)));

    let mut damaged: serde_json::Value = serde_json::from_str(&key.to_json()).unwrap();
    damaged["k"] = json!("A".repeat(43));
    assert!(
        Key::from_json(&damaged.to_string())
            .unwrap_err()
            .to_string()
            .contains("it is damaged")
    );
}

#[test]
fn two_queries_under_one_key_have_only_public_values_in_common() {
    let key = Key::generate(Scheme::Bfv, None).unwrap();
    let [(first, a), (second, b)] = [(); 2].map(|()| parts(&query(&key, 600, "q", "GATTACAGA")));
    let keys = first.as_object().unwrap().keys();
    let same = Vec::from_iter(keys.filter(|&key| first[key] == second[key]));
    assert_eq!(same, ["format", "scheme", "parameters"]);
    assert!(a.chunks(64).zip(b.chunks(64)).all(|(a, b)| a != b));
}

#[test]
fn a_coefficient_out_of_range_is_refused_whole_or_in_pieces() {
    let (key, kernel) = (Key::generate(Scheme::Bfv, None).unwrap(), Kernel::fastest());
    let query = forged(&query(&key, 600, "q", "GATTACAGA"), |_, body| {
        let last = body.len() - 8;
        body[last..].fill(0xff);
    });
    let whole = Query::read(&query[..]).unwrap().check(kernel).map(drop);
    let mut check = QueryHead::parse(&query).unwrap().check(kernel).unwrap();
    let in_pieces = query.chunks(777).try_for_each(|piece| check.update(piece));
    for verdict in [whole, in_pieces.and_then(|()| check.finish())] {
        assert!(
            verdict
                .unwrap_err()
                .to_string()
                .contains("not below its modulus")
        );
    }
}
