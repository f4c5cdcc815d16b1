//! Filters of two sections, whose entries get two sums each.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use sigdb_database::{Builder, Database, Hinting};
use sigdb_protocol::*;
use sigdb_sketch::{Filter, Overrides, Parameters, Preset};

use crate::support::*;

fn parameters() -> Parameters {
    let mut overrides = Overrides::default();
    (overrides.scaled, overrides.filter_bits) = (Some(50), Some(6_100));
    Preset::Outbreak.parameters(3_000, &overrides).unwrap()
}

/// Relatives of `genome` with 0, 1, 2, … changes, then a stranger, and an entry with no loci.
fn isolates(genome: &str, relatives: usize) -> Vec<String> {
    let relative = |changes: usize| {
        let mut bases = genome.to_owned();
        (0..changes % 10).for_each(|change| bases.insert(200 + 290 * change, 'A'));
        bases
    };
    (0..relatives)
        .map(relative)
        .chain([dna(3_000), dna(10)])
        .collect()
}

fn ask(key: &Key, bases: &str) -> Vec<u8> {
    query_under(key, &parameters(), &"é".repeat(200), bases)
}

/// The counts with nothing encrypted, counted slot by slot.
fn plain(database: &Database, bases: &str) -> (BySection, Vec<EntryCounts>) {
    let query = filter(&parameters(), bases);
    let second = 64 * parameters().sections()[1].start;
    let shared = |a: &Filter, b: &Filter| {
        let mut counts = [0; 2];
        for (slot, (a, b)) in a.bits().zip(b.bits()).enumerate() {
            counts[usize::from(slot >= second)] += u32::from(a && b);
        }
        counts
    };
    let entries =
        (0..database.chunks()).flat_map(|index| database.chunk(index).unwrap().entries().to_vec());
    let counts = entries.map(|entry| EntryCounts {
        intersection: shared(&query, &entry.filter),
        magnitude: shared(&entry.filter, &entry.filter),
        label: entry.name,
    });
    (shared(&query, &query), counts.collect())
}

#[test]
fn encrypted_scores_are_the_plain_ones_under_every_scheme_and_within_the_promised_size() {
    let genome = dna(3_000);
    // Each chunk has more sums than a pack of any scheme holds.
    let (database, folder) = database(parameters(), &isolates(&genome, 279), 141);
    let (magnitude, entries) = plain(&database, &genome);
    assert!(entries.iter().any(|entry| entry.intersection == magnitude));
    let mut builder = Builder::edit(folder.path(), |_, _| true).unwrap();
    builder.hinting(Hinting::Always);
    let hinted = builder.commit().unwrap();

    let [bfv, lwe] = [Scheme::Bfv, Scheme::Lwe].map(fresh_key);
    for (key, database, packed) in [
        (&*KEY, &database, false),
        (&KEY, &database, true),
        (&bfv, &database, false),
        (&lwe, &database, false),
        (&lwe, &hinted, false),
    ] {
        let query = ask(key, &genome);
        let bytes = answer(&checked(&query).packed(packed), database);
        assert!(bytes.len() <= promised_bytes(&query, database, packed));
        let result = ResultSet::read(&bytes[..]).unwrap();
        assert_eq!((result.entries(), result.format()), (281, 3));
        let result = exact(&bytes);
        let counts = result.decrypt(key, Kernel::fastest(), &()).unwrap();
        assert_eq!(counts.query.name, "é".repeat(125));
        assert!(counts.query.magnitude == magnitude && Vec::from_iter(counts.entries()) == entries);
    }
}

#[test]
fn under_paillier_each_sum_has_its_own_ciphertext_as_wide_as_its_own_section_needs() {
    let genome = dna(3_000);
    let (database, _folder) = database(parameters(), std::slice::from_ref(&genome), 1);
    let (header, body) = parts(&result_bytes(&ask(&KEY, &genome), &database));
    let pack = |section| {
        let magnitude = filter(&parameters(), &genome).magnitude_in(section);
        json!({"width": magnitude.ilog2() + 1, "entries": [["0", magnitude]]})
    };
    let packs = Value::from_iter(parameters().sections().into_iter().map(pack));
    assert_eq!(header["packs"], packs);
    assert_eq!(body.len(), 2 * 512);
}

#[test]
fn under_lwe_each_sum_is_masked_above_its_own_sections_width() {
    let (genome, key) = (dna(3_000), fresh_key(Scheme::Lwe));
    let (database, _folder) = database(parameters(), &isolates(&genome, 62), 64);
    let (header, body) = parts(&result_bytes(&ask(&key, &genome), &database));
    let bytes = |text: &Value| {
        BASE64_URL_SAFE_NO_PAD
            .decode(text.as_str().unwrap())
            .unwrap()
            .try_into()
            .unwrap()
    };
    let own = sigdb_lwe::Key::from_bytes(&bytes(
        &serde_json::from_str::<Value>(&key.to_json()).unwrap()["k"],
    ));
    let numbers = own
        .decrypt(
            &bytes(&header["nonce"]),
            parameters().filter_bits() as usize,
            &body,
        )
        .unwrap();
    // No sum reaches 2¹², so that bit is the mask's.
    let with_top_bit = numbers[..128].iter().filter(|&number| number >> 12 == 1);
    assert!((30..99).contains(&with_top_bit.count()));
}

#[test]
fn a_result_with_sums_that_are_not_paired_or_with_other_loci_is_refused() {
    let genome = dna(3_000);
    let (database, _folder) = database(parameters(), &isolates(&genome, 2), 10);
    let result = result_bytes(&ask(&KEY, &genome), &database);
    let last_dropped = forged(&result, |header, body| {
        header["packs"].as_array_mut().unwrap().pop();
        body.truncate(body.len() - 512);
    });
    let relabelled = forged_with(&result, "/packs/1/entries/0/0", json!("other"));
    for unpaired in [last_dropped, relabelled] {
        let counts = decrypt(&unpaired, &KEY);
        assert_refused(counts, "not whole: it has 3 different entries of 4");
    }
    let other_loci = forged(&result, |header, _| {
        header["parameters"]["typical_bases"] = 1.into()
    });
    assert!(matches!(
        decrypt(&other_loci, &KEY),
        Err(DecryptError::Note)
    ));
}
