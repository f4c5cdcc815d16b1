//! What a querier gets by encrypting other numbers than bits, and an owner by forging a result.

use std::collections::BTreeMap;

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
        let [p, q] = ["p", "q"].map(|name| BigUint::from_bytes_be(&decoded(&key[name])));
        Self {
            n: &p * &q,
            phi: (p - 1u8) * (q - 1u8),
        }
    }

    /// A query whose slot i holds 2^i · `factor`.
    fn powers_of_two(&self, factor: &BigUint) -> CheckedQuery {
        let honest = query_bytes(&parameters(SLOTS), "q", "GATTACAGA");
        checked(&forged(&honest, |_, body| {
            for (slot, bytes) in body.chunks_mut(512).enumerate() {
                let ciphertext = ((factor << slot) % &self.n * &self.n + 1u8).to_bytes_be();
                bytes.fill(0);
                bytes[512 - ciphertext.len()..].copy_from_slice(&ciphertext);
            }
        }))
    }

    /// Each of a result's packs, with its whole plaintext.
    fn ask(&self, query: &CheckedQuery, database: &Database) -> Vec<(Value, BigUint)> {
        let (header, body) = parts(&answer(query, database));
        let plaintext = |ciphertext: &[u8]| {
            let power = BigUint::from_bytes_be(ciphertext).modpow(&self.phi, &self.n.pow(2));
            power / &self.n * self.phi.modinv(&self.n).unwrap() % &self.n
        };
        let packs = header["packs"].as_array().unwrap().iter().cloned();
        packs.zip(body.chunks(512).map(plaintext)).collect()
    }

    /// How many of `secret`'s lowest bits are right in `guess`. The mask may have made the sum wrap
    /// around n, so the cheat tries that too.
    fn bits_read(&self, guess: &BigUint, secret: &BigUint) -> u64 {
        let right = |x: BigUint| (x ^ secret).trailing_zeros().unwrap_or(SLOTS);
        right(guess.clone()).max(right(guess + &self.n))
    }

    /// The attack on the entry named 0, among others whose filters the cheat knows. It gives its
    /// guess at that entry's filter, and the bits that the entry's ciphertext holds.
    fn read_among_known(
        &self,
        filters: &[BigUint],
        database: &Database,
        packed: bool,
    ) -> (BigUint, u64) {
        // The entries that share a ciphertext with the target, each with its shift there.
        let ask = |factor: &BigUint| {
            let packs = self.ask(&self.powers_of_two(factor).packed(packed), database);
            let found = packs.into_iter().find_map(|(pack, x)| {
                let width = pack["width"].as_u64().unwrap();
                let name = |entry: &Value| entry[0].as_str().unwrap().parse::<usize>().unwrap();
                let names = pack["entries"].as_array().unwrap().iter().map(name);
                let shifts = BTreeMap::from_iter(names.zip((0..).map(|place| place * width)));
                let used = width * shifts.len() as u64;
                shifts.contains_key(&0).then_some((shifts, used, x))
            });
            found.unwrap()
        };
        // Any earlier result shows the layout. The cheat then divides by the target's shift.
        let (shifts, ..) = ask(&1u8.into());
        let factor = (BigUint::from(1u8) << shifts[&0]).modinv(&self.n).unwrap();
        let (_, used, plaintext) = ask(&factor);

        let others = shifts.iter().filter(|&(&name, _)| name != 0);
        let known: BigUint = others.map(|(&name, shift)| &filters[name] << shift).sum();
        let guess = (plaintext + &self.n - known * factor % &self.n) % &self.n;
        (guess, used)
    }
}

/// An entry with about half of its slots set, and its filter as a number.
fn half_full_entry() -> (String, BigUint) {
    let bases = dna(1_200);
    let filter = filter(&parameters(SLOTS), &bases);
    (bases, BigUint::from_bytes_le(&filter.to_bytes()))
}

fn agreement(a: &BigUint, b: &BigUint, bits: std::ops::Range<u64>) -> f64 {
    bits.clone().filter(|&bit| a.bit(bit) == b.bit(bit)).count() as f64 / bits.count() as f64
}

/// Eight standard deviations around a coin toss, for 1,000 bits.
const CHANCE: std::ops::Range<f64> = 0.37..0.63;
/// The bits in the magnitude of a half-full entry, which is near 900.
const WIDTH: u64 = 10;

#[test]
fn an_entry_among_known_ones_is_read_from_a_pack_and_not_from_its_own_ciphertext() {
    let (entries, filters): (Vec<_>, Vec<_>) = (0..200).map(|_| half_full_entry()).unzip();
    let (database, _folder) = database(parameters(SLOTS), &entries, 1024);
    let (cheat, secret) = (Cheat::new(), &filters[0]);

    let (guess, used) = cheat.read_among_known(&filters, &database, true);
    assert!(used == 200 * WIDTH && cheat.bits_read(&guess, secret) >= 2_000);

    let (guess, used) = cheat.read_among_known(&filters, &database, false);
    assert!(used == WIDTH && cheat.bits_read(&guess, secret) >= WIDTH);
    for guess in [&guess + &cheat.n, guess] {
        assert!(CHANCE.contains(&agreement(&guess, secret, WIDTH..2040)));
    }
}

#[test]
fn by_default_each_entry_has_its_own_mask_above_the_width_of_its_own_magnitude() {
    let (cheat, (bases, secret)) = (Cheat::new(), half_full_entry());
    let entries = [bases.clone(), bases, dna(20_000), dna(8), String::new()];
    let (varied, _folder) = database(parameters(SLOTS), &entries, 1024);
    let query = cheat.powers_of_two(&1u8.into());
    let mut packs = cheat.ask(&query, &varied);
    packs.sort_by_key(|(pack, _)| pack["entries"][0][0].to_string());

    let widths = packs
        .iter()
        .map(|(pack, _)| pack["width"].as_u64().unwrap());
    assert_eq!(Vec::from_iter(widths), [WIDTH, WIDTH, 11, 1, 1]);
    // The mask starts just above the width: of 40 answers, some have the very next slot wrong.
    let (twins, _folder) = database(parameters(SLOTS), &vec![entries[0].clone(); 40], 1024);
    let twins = cheat.ask(&query, &twins);
    let read = twins.iter().map(|(_, x)| cheat.bits_read(x, &secret));
    assert_eq!(read.min(), Some(WIDTH));
    assert!(CHANCE.contains(&agreement(&twins[0].1, &twins[1].1, WIDTH..2040)));
}

#[test]
fn aimed_at_a_pack_of_identical_entries_they_read_one_width_for_each_entry_and_no_more() {
    const COPIES: u64 = 100;
    let (cheat, (bases, secret)) = (Cheat::new(), half_full_entry());
    let (database, _folder) = database(parameters(SLOTS), &vec![bases; COPIES as usize], 1024);
    // Packing multiplies the common sum by this, so the cheat divides by it beforehand.
    let packing: BigUint = (0..COPIES)
        .map(|place| BigUint::from(1u8) << (place * WIDTH))
        .sum();
    let query = cheat.powers_of_two(&packing.modinv(&cheat.n).unwrap());
    let (_, plaintext) = &cheat.ask(&query.packed(true), &database)[0];

    assert!(cheat.bits_read(plaintext, &secret) >= COPIES * WIDTH);
    assert!(CHANCE.contains(&agreement(plaintext, &secret, COPIES * WIDTH..2040)));
}

#[test]
fn a_forged_result_is_refused_where_it_can_be_told() {
    let parameters = parameters(100);
    let bases = dna(60);
    let (database, _folder) = database(parameters, std::slice::from_ref(&bases), 1024);
    let result = result_bytes(&query_bytes(&parameters, "q", &bases), &database);
    let other_note = parts(&query_bytes(&parameters, "other", &dna(20))).0["note"].clone();

    let refusal = |pointer, value| decrypt(&forged_with(&result, pointer, value), &KEY);
    for (pointer, value) in [
        ("/parameters/k", json!(9)),
        ("/parameters/strand", json!("canonical")),
        ("/note", other_note),
        ("/query_digest", json!("A".repeat(43))),
    ] {
        assert_refused(refusal(pointer, value), "note doesn't open");
    }
    assert_refused(refusal("/entries", json!(2)), "not whole");
}

#[test]
fn a_query_without_its_proof_or_with_a_wrong_one_is_refused_whole_or_in_pieces() {
    let query = query_bytes(&parameters(3), "q", "GATTACAGA");
    let kernel = Kernel::fastest();
    let wrong = json!(vec![parts(&query).0["proof"][0].clone(); 8]);
    for proof in [Value::Null, wrong] {
        let query = forged_with(&query, "/proof", proof);
        assert_refused(Query::read(&query[..]).unwrap().check(kernel), "the proof");
        assert_refused(QueryHead::parse(&query).unwrap().check(kernel), "the proof");
    }
}
