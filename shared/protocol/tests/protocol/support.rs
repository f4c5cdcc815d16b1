use std::fmt::Display;
use std::sync::LazyLock;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::Value;
use sha2::{Digest, Sha256};
use sigdb_database::{Builder, Database, Labels};
use sigdb_input::{Collection, Split};
use sigdb_protocol::*;
use sigdb_sketch::{Filter, Overrides, Parameters, Preset, Sketch, Sketcher};
use tempfile::TempDir;

pub(crate) static KEY: LazyLock<Key> = LazyLock::new(|| fresh_key(Scheme::Paillier));

pub(crate) fn fresh_key(scheme: Scheme) -> Key {
    Key::generate(scheme, None).unwrap()
}

pub(crate) fn parameters(filter_bits: u64) -> Parameters {
    let mut overrides = Overrides::default();
    overrides.filter_bits = Some(filter_bits);
    Preset::Paper.parameters(1, &overrides).unwrap()
}

pub(crate) fn dna(len: usize) -> String {
    (0..len)
        .map(|_| ['A', 'C', 'G', 'T'][rand::random_range(0..4)])
        .collect()
}

pub(crate) fn sketch(parameters: &Parameters, bases: &str) -> Sketch {
    let mut sketcher = Sketcher::new(parameters, false, 1);
    sketcher.add(bases.as_bytes());
    sketcher.finish(false)
}

pub(crate) fn filter(parameters: &Parameters, bases: &str) -> Filter {
    Filter::from_records(parameters, [bases.as_bytes()])
}

/// A database whose entries are named by their index.
pub(crate) fn database(
    parameters: Parameters,
    entries: &[String],
    chunk_entries: usize,
) -> (Database, TempDir) {
    labelled_database(Labels::Names, parameters, entries, chunk_entries)
}

pub(crate) fn labelled_database(
    labels: Labels,
    parameters: Parameters,
    entries: &[String],
    chunk_entries: usize,
) -> (Database, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut builder = Builder::create(folder.path(), parameters, labels, false).unwrap();
    builder.chunk_entries(chunk_entries.try_into().unwrap());
    let record = |(index, bases)| format!(">{index}\n{bases}\n");
    let fasta = String::from_iter(entries.iter().enumerate().map(record));
    let collection = Collection::from_bytes("entries", fasta.as_bytes(), Split::Record).unwrap();
    let add = |sketch| builder.add(sketch).map(drop);
    collection.sketch(&parameters, false, &|_| (), add).unwrap();
    (builder.commit().unwrap(), folder)
}

pub(crate) fn query_bytes(parameters: &Parameters, name: &str, bases: &str) -> Vec<u8> {
    query_under(&KEY, parameters, name, bases)
}

pub(crate) fn query_under(key: &Key, parameters: &Parameters, name: &str, bases: &str) -> Vec<u8> {
    let mut sample = sketch(parameters, bases);
    sample.name = name.into();
    let query = Query::encrypt(key, parameters, &sample, Kernel::fastest(), &());
    query.unwrap().to_bytes().unwrap()
}

pub(crate) fn checked(query: &[u8]) -> CheckedQuery {
    let query = Query::read(query).unwrap();
    query.check(Kernel::fastest()).unwrap()
}

pub(crate) fn result_bytes(query: &[u8], database: &Database) -> Vec<u8> {
    answer(&checked(query), database)
}

pub(crate) fn answer(query: &CheckedQuery, database: &Database) -> Vec<u8> {
    ResultSet::Exact(query.compare(database, &()).unwrap())
        .to_bytes()
        .unwrap()
}

/// The size that the start of a query promises for its result.
pub(crate) fn promised_bytes(query: &[u8], database: &Database, packed: bool) -> usize {
    let head = QueryHead::parse(query).unwrap();
    head.result_bytes(database, packed).unwrap() as usize
}

/// The owner's verdict on a query that arrives in pieces of `len` bytes. Its header must pass.
pub(crate) fn check_in_pieces(query: &[u8], len: usize) -> Result<(), CompareError> {
    let head = QueryHead::parse(query).unwrap();
    let mut check = head.check(Kernel::fastest()).unwrap();
    query
        .chunks(len)
        .try_for_each(|piece| check.update(piece))?;
    check.finish()
}

pub(crate) fn exact(file: &[u8]) -> ExactResult {
    match ResultSet::read(file).unwrap() {
        ResultSet::Exact(result) => result,
        ResultSet::Locked(_) => panic!("it is by threshold"),
    }
}

pub(crate) fn decrypt(result: &[u8], key: &Key) -> Result<Vec<EntryCounts>, DecryptError> {
    let result = exact(result);
    let counts = result.decrypt(key, Kernel::fastest(), &())?;
    Ok(counts.entries().collect())
}

#[track_caller]
pub(crate) fn assert_refused<T>(outcome: Result<T, impl Display>, reason: &str) {
    let error = outcome.err().expect(reason).to_string();
    assert!(error.contains(reason), "{error}");
}

/// What the counts of [`database`]'s `entries` are with nothing encrypted, in the order of `found`.
pub(crate) fn plain(
    parameters: &Parameters,
    query: &str,
    entries: &[String],
    found: &[EntryCounts],
) -> Vec<EntryCounts> {
    let query = filter(parameters, query);
    let mut plain = Vec::from_iter(entries.iter().enumerate().map(|(index, bases)| {
        let entry = filter(parameters, bases);
        let intersection = query.intersection(&entry);
        EntryCounts::new(index.to_string(), intersection, entry.magnitude())
    }));
    plain.sort_by_cached_key(|entry| found.iter().position(|found| found.label == entry.label));
    plain
}

/// A file's header and ciphertexts.
pub(crate) fn parts(file: &[u8]) -> (Value, Vec<u8>) {
    let end = 12 + u32::from_be_bytes(file[8..12].try_into().unwrap()) as usize;
    let header = serde_json::from_slice(&file[12..end]).unwrap();
    (header, file[end..file.len() - 32].to_vec())
}

/// The bytes that JSON holds in base64url.
pub(crate) fn decoded(json: &Value) -> Vec<u8> {
    let text = json.as_str().unwrap();
    BASE64_URL_SAFE_NO_PAD.decode(text).unwrap()
}

/// The file, [`forged`] to have `value` at this JSON pointer in its header.
pub(crate) fn forged_with(file: &[u8], pointer: &str, value: Value) -> Vec<u8> {
    forged(file, |header, _| {
        *header.pointer_mut(pointer).unwrap() = value
    })
}

/// The file as a cheat would change it, with a checksum to match.
pub(crate) fn forged(file: &[u8], change: impl FnOnce(&mut Value, &mut Vec<u8>)) -> Vec<u8> {
    let (mut header, mut body) = parts(file);
    change(&mut header, &mut body);
    let header = header.to_string();
    let len = (header.len() as u32).to_be_bytes();
    let framed = [&file[..8], &len, header.as_bytes(), &body].concat();
    [&framed[..], &Sha256::digest(&framed)].concat()
}
