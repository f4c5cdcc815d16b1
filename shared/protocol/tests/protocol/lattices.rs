//! The two lattice schemes, BFV and LWE, at the edges of their own layouts.

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;
use sigdb_database::{Builder, Database, Labels};
use sigdb_input::{Collection, Split};
use sigdb_protocol::*;

use crate::support::*;

const SCHEMES: [Scheme; 2] = [Scheme::Bfv, Scheme::Lwe];

fn query(key: &Key, slots: u64, name: &str, bases: &str) -> Vec<u8> {
    query_under(key, &parameters(slots), name, bases)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, max_shrink_iters: 8, ..Default::default() })]

    #[test]
    fn decrypted_intersections_equal_plain_ones_across_blocks_packs_and_chunks(
        scheme in select(&SCHEMES[..]),
        slots in select(&[2, 63, 64, 511, 512, 513, 1025, 2048, 2049, 4096, 4097, 16_385][..]),
        lengths in prop::collection::vec(0..3_000usize, 1..22),
        chunk_entries in select(&[1, 7, 8, 9, 16, 1024][..]),
    ) {
        let (key, parameters, bases) = (Key::generate(scheme, None)?, parameters(slots), dna(2_000));
        let mut entries = Vec::from_iter(lengths.into_iter().map(dna));
        entries.extend([String::new(), dna(20_000), entries[0].clone(), bases.clone()]);
        let (database, _folder) = database(parameters, &entries, chunk_entries);
        let found = decrypt(&result_bytes(&query(&key, slots, "q", &bases), &database), &key)?;
        prop_assert_eq!(&found, &plain(&parameters, &bases, &entries, &found));
    }
}

#[test]
fn queries_have_one_size_and_results_never_repeat() {
    for scheme in SCHEMES {
        let key = Key::generate(scheme, None).unwrap();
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
}

#[test]
fn a_wrong_key_a_changed_nonce_and_a_damaged_key_are_refused() {
    for scheme in SCHEMES {
        let [key, other] = [(); 2].map(|()| Key::generate(scheme, None).unwrap());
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
}

#[test]
fn two_queries_under_one_key_have_only_public_values_in_common() {
    for scheme in SCHEMES {
        let key = Key::generate(scheme, None).unwrap();
        let [(first, a), (second, b)] =
            [(); 2].map(|()| parts(&query(&key, 600, "q", "GATTACAGA")));
        let keys = first.as_object().unwrap().keys();
        let same = Vec::from_iter(keys.filter(|&key| first[key] == second[key]));
        assert_eq!(same, ["format", "scheme", "parameters"]);
        assert!(a.chunks(64).zip(b.chunks(64)).all(|(a, b)| a != b));
    }
}

#[test]
fn a_coefficient_out_of_range_is_refused_whole_or_in_pieces() {
    for scheme in SCHEMES {
        let (key, kernel) = (Key::generate(scheme, None).unwrap(), Kernel::fastest());
        let query = forged(&query(&key, 600, "q", "GATTACAGA"), |_, body| {
            // The end of BFV's last polynomial, or of LWE's last packing key.
            let end = body.len().min(4 << 20);
            body[end - 8..end].fill(0xff);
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
}

/// Two chunks of 500 entries, with handles.
fn opaque_database(folder: &std::path::Path, slots: u64) -> Database {
    let fasta = String::from_iter((0..1_000).map(|i| format!(">{i}\n{}\n", dna(30))));
    let parameters = parameters(slots);
    let mut builder = Builder::create(folder, parameters, Labels::Opaque, false).unwrap();
    builder.chunk_entries(512.try_into().unwrap());
    let entries = Collection::from_bytes("in", fasta.as_bytes(), Split::Record).unwrap();
    entries
        .sketch(&parameters, false, &|_| (), |sketch| {
            builder.add(sketch).map(drop)
        })
        .unwrap();
    builder.commit().unwrap()
}

#[test]
fn under_lwe_a_genomes_query_takes_6_mb_and_an_entry_with_its_handle_80_bytes() {
    let (folder, key) = (
        tempfile::tempdir().unwrap(),
        Key::generate(Scheme::Lwe, None).unwrap(),
    );
    let (database, query) = (
        opaque_database(folder.path(), 100_000),
        query(&key, 100_000, "q", &dna(99)),
    );
    let result = result_bytes(&query, &database);
    assert!(query.len() <= 6_000_000 && result.len() <= 80 * 1_000);
    let told = QueryHead::parse(&query)
        .unwrap()
        .result_bytes(&database, false)
        .unwrap();
    assert!((result.len()..2 * result.len()).contains(&(told as usize)));

    let chunks = [0, 1].map(|index| database.chunk(index).unwrap());
    let entries = chunks.iter().flat_map(|chunk| chunk.entries());
    let expected = entries.map(|entry| (entry.handle.to_string(), entry.filter.magnitude()));
    let found = decrypt(&result, &key).unwrap().into_iter();
    assert!(
        found
            .map(|found| (found.label, found.magnitude[0]))
            .eq(expected)
    );
}

#[test]
fn a_list_of_handles_that_is_cut_repeated_or_in_two_forms_is_refused() {
    let (folder, key) = (
        tempfile::tempdir().unwrap(),
        Key::generate(Scheme::Lwe, None).unwrap(),
    );
    let result = result_bytes(
        &query(&key, 100, "q", &dna(99)),
        &opaque_database(folder.path(), 100),
    );
    let first = parts(&result).0["packs"][0]["handles"].clone();
    let last = parts(&result).0["packs"][3].clone();
    let (width, handles) = (&last["width"], &last["handles"]);
    for (pack, expected) in [
        (
            json!({"width": width, "handles": "AAAA"}),
            "11 bytes for each",
        ),
        (json!({"width": width, "handles": ""}), "don't fit"),
        (json!({"width": 8, "handles": handles}), "don't fit"),
        (
            json!({"width": width, "handles": handles, "entries": [["h", 1]]}),
            "wrong way",
        ),
        (json!({"width": width, "handles": first}), "not whole"),
    ] {
        let forged = forged(&result, |header, _| header["packs"][3] = pack);
        let error = match ResultSet::read(&forged[..]) {
            Ok(result) => result
                .decrypt(&key, Kernel::fastest(), &())
                .unwrap_err()
                .to_string(),
            Err(error) => error.to_string(),
        };
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_task_is_one_chunk_except_under_lwe() {
    let (database, _folder) = database(parameters(100), &[dna(50), dna(50)], 1);
    let spans = [Scheme::Paillier, Scheme::Bfv, Scheme::Lwe].map(|scheme| {
        let query = query(&Key::generate(scheme, None).unwrap(), 100, "q", &dna(50));
        QueryHead::parse(&query).unwrap().chunks_per_task(&database)
    });
    assert_eq!(spans, [1, 1, 64]);
}
