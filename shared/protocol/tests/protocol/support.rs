use std::sync::LazyLock;

use serde_json::Value;
use sha2::{Digest, Sha256};
use sigdb_database::{Builder, Database, Labels};
use sigdb_input::{Collection, Split};
use sigdb_protocol::{
    CheckedQuery, DecryptError, EntryCounts, Kernel, Key, Query, ResultSet, Scheme,
};
use sigdb_sketch::{Filter, Overrides, Parameters, Preset, Sketch, Sketcher};
use tempfile::TempDir;

pub(crate) static KEY: LazyLock<Key> =
    LazyLock::new(|| Key::generate(Scheme::Paillier, None).unwrap());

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
    let folder = tempfile::tempdir().unwrap();
    let fasta: String = entries
        .iter()
        .enumerate()
        .map(|(i, bases)| format!(">{i}\n{bases}\n"))
        .collect();
    let mut builder = Builder::create(folder.path(), parameters, Labels::Names, false).unwrap();
    builder.chunk_entries(chunk_entries.try_into().unwrap());
    let collection = Collection::from_bytes("entries", fasta.as_bytes(), Split::Record).unwrap();
    collection
        .sketch(&parameters, false, &|_| (), |sketch| {
            builder.add(sketch).map(drop)
        })
        .unwrap();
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
    let result = checked(query).compare(database, &());
    result.unwrap().to_bytes().unwrap()
}

pub(crate) fn decrypt(result: &[u8], key: &Key) -> Result<Vec<EntryCounts>, DecryptError> {
    let result = ResultSet::read(result).unwrap();
    Ok(result
        .decrypt(key, Kernel::fastest(), &())?
        .entries()
        .collect())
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
        EntryCounts::new(
            index.to_string(),
            query.intersection(&entry),
            entry.magnitude(),
        )
    }));
    plain.sort_by_cached_key(|entry| found.iter().position(|found| found.label == entry.label));
    plain
}

/// A file's header and ciphertexts.
pub(crate) fn parts(file: &[u8]) -> (Value, Vec<u8>) {
    let end = 12 + u32::from_be_bytes(file[8..12].try_into().unwrap()) as usize;
    (
        serde_json::from_slice(&file[12..end]).unwrap(),
        file[end..file.len() - 32].to_vec(),
    )
}

/// The file as a cheat would change it, with a checksum to match.
pub(crate) fn forged(file: &[u8], change: impl FnOnce(&mut Value, &mut Vec<u8>)) -> Vec<u8> {
    let (mut header, mut body) = parts(file);
    change(&mut header, &mut body);
    let header = header.to_string();
    let framed = [
        &file[..8],
        &(header.len() as u32).to_be_bytes(),
        header.as_bytes(),
        &body,
    ]
    .concat();
    [&framed[..], &Sha256::digest(&framed)].concat()
}
