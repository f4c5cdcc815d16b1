//! What a querier gets by encrypting other numbers than bits, and an owner by forging a result.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use num_bigint::BigUint;
use serde_json::{Value, json};
use sigdb_database::Database;
use sigdb_protocol::*;

use crate::support::*;

/// As many slots as a 2048-bit plaintext could carry, one to a bit.
const SLOTS: u64 = 2047;

/// Textbook Paillier, with the test's key.
struct Cheat {
    n: BigUint,
    phi: BigUint,
}

impl Cheat {
    fn new() -> Self {
        let key: Value = serde_json::from_str(&KEY.to_json()).unwrap();
        let [p, q] = ["p", "q"].map(|name| {
            BigUint::from_bytes_be(
                &BASE64_URL_SAFE_NO_PAD
                    .decode(key[name].as_str().unwrap())
                    .unwrap(),
            )
        });
        Self {
            n: &p * &q,
            phi: (p - 1u8) * (q - 1u8),
        }
    }

    /// A query whose slot i holds 2^i · `factor`.
    fn powers_of_two(&self, factor: &BigUint) -> Vec<u8> {
        forged(
            &query_bytes(&parameters(SLOTS), "q", "GATTACAGA"),
            |_, body| {
                for (slot, bytes) in body.chunks_mut(512).enumerate() {
                    let ciphertext = ((factor << slot) % &self.n * &self.n + 1u8).to_bytes_be();
                    bytes.fill(0);
                    bytes[512 - ciphertext.len()..].copy_from_slice(&ciphertext);
                }
            },
        )
    }

    /// The whole plaintext of a result with one pack.
    fn ask(&self, query: &[u8], database: &Database) -> BigUint {
        let (_, body) = parts(&result_bytes(query, database));
        assert_eq!(body.len(), 512);
        let power = BigUint::from_bytes_be(&body).modpow(&self.phi, &self.n.pow(2));
        power / &self.n * self.phi.modinv(&self.n).unwrap() % &self.n
    }
}

/// An entry with about half of its slots set, its filter as a number, and its width in a pack.
fn half_full_entry() -> (String, BigUint, u64) {
    let bases = dna(1_300);
    let filter = filter(&parameters(SLOTS), &bases);
    (
        bases,
        BigUint::from_bytes_le(&filter.to_bytes()),
        u64::from(filter.magnitude().ilog2() + 1),
    )
}

fn agreement(a: &BigUint, b: &BigUint, bits: std::ops::Range<u64>) -> f64 {
    bits.clone().filter(|&bit| a.bit(bit) == b.bit(bit)).count() as f64 / bits.count() as f64
}

/// Eight standard deviations around a coin toss, for 1,000 bits.
const CHANCE: std::ops::Range<f64> = 0.37..0.63;

#[test]
fn powers_of_two_read_no_more_of_a_lone_entry_than_its_width() {
    let (cheat, (bases, secret, width)) = (Cheat::new(), half_full_entry());
    let (database, _folder) = database(parameters(SLOTS), &[bases], 1024);
    let query = cheat.powers_of_two(&1u8.into());
    let [first, second] = [(); 2].map(|()| cheat.ask(&query, &database));

    assert!(CHANCE.contains(&agreement(&first, &secret, width..2040)));
    assert!(CHANCE.contains(&agreement(&first, &second, width..2040)));
    // What it does get: the lowest slots, or if the mask made the sum wrap around n, those less n.
    assert!(
        [&first, &(&first + &cheat.n)]
            .iter()
            .any(|x| agreement(x, &secret, 0..width) == 1.0)
    );
}

#[test]
fn aimed_at_identical_entries_they_read_one_width_for_each_entry_and_no_more() {
    const COPIES: u64 = 100;
    let (cheat, (bases, secret, width)) = (Cheat::new(), half_full_entry());
    let (database, _folder) = database(parameters(SLOTS), &vec![bases; COPIES as usize], 1024);
    // Packing multiplies the common sum by this, so the cheat divides by it beforehand.
    let packing: BigUint = (0..COPIES)
        .map(|place| BigUint::from(1u8) << (place * width))
        .sum();
    let plaintext = cheat.ask(
        &cheat.powers_of_two(&packing.modinv(&cheat.n).unwrap()),
        &database,
    );

    let used = COPIES * width;
    assert!(
        [&plaintext, &(&plaintext + &cheat.n)]
            .iter()
            .any(|x| agreement(x, &secret, 0..used) == 1.0)
    );
    assert!(CHANCE.contains(&agreement(&plaintext, &secret, used..2040)));
}

#[test]
fn a_forged_result_is_refused_where_it_can_be_told() {
    let parameters = parameters(100);
    let bases = dna(60);
    let (database, _folder) = database(parameters, std::slice::from_ref(&bases), 1024);
    let result = result_bytes(&query_bytes(&parameters, "q", &bases), &database);
    let other_note = parts(&query_bytes(&parameters, "other", &dna(20))).0["note"].clone();

    for (pointer, value, expected) in [
        ("/parameters/k", json!(9), "note doesn't open"),
        (
            "/parameters/strand",
            json!("canonical"),
            "note doesn't open",
        ),
        ("/note", other_note, "note doesn't open"),
        ("/query_digest", json!("A".repeat(43)), "note doesn't open"),
        ("/packs/0/entries/0/1", json!(1), "not a true answer"),
        ("/packs/0/entries/0/1", json!(u32::MAX), "not a true answer"),
        ("/entries", json!(2), "not whole"),
    ] {
        let forged = forged(&result, |header, _| {
            *header.pointer_mut(pointer).unwrap() = value
        });
        let error = ResultSet::read(&forged[..])
            .unwrap()
            .decrypt(&KEY, Kernel::fastest())
            .unwrap_err();
        assert!(error.to_string().contains(expected), "{pointer}: {error}");
    }
}
