//! The two lattice schemes, BFV and LWE, at the edges of their own layouts.

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;
use sigdb_database::{Database, Labels};
use sigdb_protocol::*;
use tempfile::TempDir;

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
    for key in SCHEMES.map(fresh_key) {
        let short = query(&key, 600, "q", &dna(8));
        let long = query(&key, 600, "a long name", &dna(5_000));
        assert_eq!(short.len(), long.len());
        let (database, _folder) = database(parameters(600), &[dna(100)], 1024);
        let ciphertexts = || parts(&result_bytes(&short, &database)).1;
        assert_ne!(ciphertexts(), ciphertexts());
    }
}

#[test]
fn a_wrong_key_a_changed_nonce_and_a_damaged_key_are_refused() {
    for scheme in SCHEMES {
        let (key, other) = (fresh_key(scheme), fresh_key(scheme));
        let (database, _folder) = database(parameters(100), &[dna(50)], 1);
        let result = result_bytes(&query(&key, 100, "q", &dna(50)), &database);
        assert!(decrypt(&result, &Key::from_json(&key.to_json()).unwrap()).is_ok());
        for wrong in [&other, &*KEY] {
            assert_refused(decrypt(&result, wrong), "wrong key");
        }
        let moved = forged_with(&result, "/nonce", json!("A".repeat(43)));
        assert!(matches!(decrypt(&moved, &key), Err(DecryptError::Note)));

        let mut damaged: serde_json::Value = serde_json::from_str(&key.to_json()).unwrap();
        damaged["k"] = json!("A".repeat(43));
        assert_refused(Key::from_json(&damaged.to_string()), "it is damaged");
    }
}

#[test]
fn two_queries_under_one_key_have_only_public_values_in_common() {
    for key in SCHEMES.map(fresh_key) {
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
    for key in SCHEMES.map(fresh_key) {
        let query = forged(&query(&key, 600, "q", "GATTACAGA"), |_, body| {
            // The end of BFV's last polynomial, or of LWE's last packing key.
            let end = body.len().min(4 << 20);
            body[end - 8..end].fill(0xff);
        });
        let whole = Query::read(&query[..]).unwrap().check(Kernel::fastest());
        assert_refused(whole, "not below its modulus");
        assert_refused(check_in_pieces(&query, 777), "not below its modulus");
    }
}

/// Two chunks of 500 entries, with handles.
fn opaque_database(slots: u64) -> (Database, TempDir) {
    let entries = Vec::from_iter((0..1_000).map(|_| dna(30)));
    labelled_database(Labels::Opaque, parameters(slots), &entries, 512)
}

#[test]
fn under_lwe_a_genomes_query_takes_6_mb_and_an_entry_with_its_handle_80_bytes() {
    let (database, _folder) = opaque_database(100_000);
    let key = fresh_key(Scheme::Lwe);
    let query = query(&key, 100_000, "q", &dna(99));
    let result = result_bytes(&query, &database);
    assert!(query.len() <= 6_000_000 && result.len() <= 80 * 1_000);
    let told = promised_bytes(&query, &database, false);
    assert!((result.len()..2 * result.len()).contains(&told));

    let chunks = [0, 1].map(|index| database.chunk(index).unwrap());
    let entries = chunks.iter().flat_map(|chunk| chunk.entries());
    let expected = entries.map(|entry| (entry.handle.to_string(), entry.filter.magnitude()));
    let found = decrypt(&result, &key).unwrap().into_iter();
    let listed = found.map(|found| (found.label, found.magnitude[0]));
    assert!(listed.eq(expected));
}

#[test]
fn a_list_of_handles_that_is_cut_repeated_or_in_two_forms_is_refused() {
    let (database, _folder) = opaque_database(100);
    let key = fresh_key(Scheme::Lwe);
    let result = result_bytes(&query(&key, 100, "q", &dna(99)), &database);
    let first = parts(&result).0["packs"][0]["handles"].clone();
    let last = parts(&result).0["packs"][3].clone();
    let (width, handles) = (&last["width"], &last["handles"]);
    let with_last = |pack| forged_with(&result, "/packs/3", pack);
    let cut = json!({"width": width, "handles": "AAAA"});
    let in_two_forms = json!({"width": width, "handles": handles, "entries": [["h", 1]]});
    for (pack, expected) in [
        (cut, "11 bytes for each"),
        (json!({"width": width, "handles": ""}), "don't fit"),
        (json!({"width": 8, "handles": handles}), "don't fit"),
        (in_two_forms, "wrong way"),
    ] {
        assert_refused(ResultSet::read(&with_last(pack)[..]), expected);
    }
    let repeated = with_last(json!({"width": width, "handles": first}));
    assert_refused(decrypt(&repeated, &key), "not whole");
}

#[test]
fn a_databases_exposure_goes_by_the_entries_of_every_chunk_that_have_anything_to_hide() {
    let parameters = sigdb_sketch::Preset::default()
        .parameters(5_000, &Default::default())
        .unwrap();
    let lengths = [5_000, 5_000, 5_000, 1_000, 3];
    let (database, folder) = database(parameters, &lengths.map(dna), 1);
    // The shortest that has a k-mer sets some 970 slots, of two bits each. A query tells 18 bits.
    let total = |database| Exposure::of(&database).unwrap().safe_total(&[Scheme::Lwe]);
    assert_eq!(total(database), 10);

    // Each base is in two windows.
    let mut windows = sigdb_database::Builder::edit(folder.path(), |_, _| true).unwrap();
    windows.window(5_000.try_into().ok());
    assert_eq!(total(windows.commit().unwrap()), 5);
}

#[test]
fn a_task_is_one_chunk_except_under_lwe() {
    let (database, _folder) = database(parameters(100), &[dna(50), dna(50)], 1);
    let spans = [Scheme::Paillier, Scheme::Bfv, Scheme::Lwe].map(|scheme| {
        let query = query(&fresh_key(scheme), 100, "q", &dna(50));
        QueryHead::parse(&query).unwrap().chunks_per_task(&database)
    });
    assert_eq!(spans, [1, 1, 64]);
}
