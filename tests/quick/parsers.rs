//! Every parser, on seeded mutations of a sound input. None may panic, and what one accepts must be sound.

use std::fs;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};
use sigdb_input::{Collection, ReadError, Split};
use sigdb_jobs::tenants::TenantsFile;
use sigdb_protocol::Key;
use sigdb_runtime::Config;
use sigdb_sketch::{Overrides, Preset};

use crate::decoders;

const SEEDS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds");
const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/1");

/// Runs `accepts` on the sample, which it must accept, and on mutations, of which it must refuse some.
fn mutate(sample: &[u8], cases: u32, accepts: impl Fn(&[u8]) -> bool) {
    assert!(accepts(sample));
    let tokens = [
        "",
        "0",
        "-1",
        "4294967296",
        "18446744073709551615",
        "null",
        "[]",
        "\"",
        "\n",
        ">",
        "\\u001b",
        "\0",
    ];
    let new = prop_oneof![
        select(tokens.to_vec()).prop_map(Vec::from),
        vec(any::<u8>(), 0..4)
    ];
    // Half of the edits keep the length, so that they get past a length that is written down.
    let edit = (any::<Index>(), 0..4usize, new, any::<bool>());
    let refused = std::cell::Cell::new(0);

    let config = ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    let outcome = TestRunner::new(config).run(&vec(edit, 1..3), |edits| {
        let mut bytes = sample.to_vec();
        for (at, cut, new, keep_length) in edits {
            // Structure is at the start; ciphertexts follow.
            let at = at.index(bytes.len().min(5_000));
            let end = bytes
                .len()
                .min(at + if keep_length { new.len() } else { cut });
            bytes.splice(at..end, new);
        }
        refused.set(refused.get() + u32::from(!accepts(&bytes)));
        Ok(())
    });
    outcome.unwrap();
    assert!(refused.get() > 0);
}

fn read(folder: &str, name: &str) -> Vec<u8> {
    fs::read(format!("{folder}/{name}")).unwrap()
}

fn without_checksum(name: &str) -> Vec<u8> {
    let file = read(FIXTURES, name);
    file[..file.len() - 32].to_vec()
}

fn as_file(bytes: &[u8], accepts: impl Fn(&std::path::Path) -> bool) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    accepts(file.path())
}

fn is_key(bytes: &[u8]) -> bool {
    Key::from_json(&String::from_utf8_lossy(bytes)).is_ok()
}

#[test]
fn queries() {
    mutate(&without_checksum("query"), 200, decoders::query);
}

#[test]
fn results() {
    mutate(&without_checksum("result"), 1_000, decoders::result);
    mutate(
        &without_checksum("../locks-3/result"),
        1_000,
        decoders::result,
    );
}

#[test]
fn databases() {
    mutate(&read(SEEDS, "database"), 2_000, decoders::database);
}

#[test]
fn messages() {
    mutate(&read(SEEDS, "message"), 5_000, decoders::message);
}

#[test]
fn keys() {
    let sample = read(FIXTURES, "key.json");
    let original = Key::from_json(str::from_utf8(&sample).unwrap())
        .unwrap()
        .info();
    mutate(&sample, 500, |bytes| {
        Key::from_json(&String::from_utf8_lossy(bytes))
            .inspect(|key| assert_eq!(key.info(), original))
            .is_ok()
    });
}

#[test]
fn tenants_files() {
    mutate(&read(FIXTURES, "tenants.toml"), 2_000, |bytes| {
        as_file(bytes, |path| TenantsFile::new(path).read().is_ok())
    });
}

#[test]
fn settings() {
    let sample =
        b"redis_url = 'redis://:sesame@host'\n[limits]\njob_seconds = 60\n[allow.db]\nk = [11]\n";
    let load = |path: &std::path::Path| {
        Config::from_sources(Some(path), [])
            .map_err(|error| assert!(!error.to_string().contains("sesame@")))
    };
    mutate(sample, 2_000, |bytes| {
        as_file(bytes, |path| load(path).is_ok())
    });
}

#[test]
fn published_parameters() {
    let info = |path: &std::path::Path| {
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_sigdb"))
            .arg("info")
            .arg(path)
            .output()
            .unwrap();
        assert!(matches!(output.status.code(), Some(0 | 1)));
        output.stdout.starts_with(b"kind              parameters")
    };
    let table =
        b"k 8\nscaled 1\nfilter_bits 40\nhashes 1\nmax_bases all\nstrand forward\nambiguous keep\n";
    for sample in [&read(FIXTURES, "parameters.json")[..], table] {
        mutate(sample, 150, |bytes| as_file(bytes, info));
    }
}

#[test]
fn sequences() {
    let parameters = Preset::Auto.parameters(100, &Overrides::default()).unwrap();
    let accepts = |bytes: &[u8]| {
        let only_letters = |sketch: sigdb_sketch::Sketch| {
            assert!(
                sketch
                    .records
                    .unwrap()
                    .iter()
                    .all(|&byte| byte == b'\n' || (byte.is_ascii_uppercase() && byte != b'U'))
            );
            Ok::<_, ReadError>(())
        };
        Collection::from_bytes("in", bytes, Split::Record)
            .and_then(|file| file.sketch(&parameters, true, &|_| (), only_letters))
            .is_ok()
    };
    for sample in [
        &read(FIXTURES, "entries.fasta")[..],
        b"@a\nACGTAC\n+\nIIIIII\n@b\nAC\n+\nII\n",
        b"LOCUS       x  9 bp\nVERSION     a.1\nORIGIN\n        1 acgtac gtn\n//\n",
        b"ID   a; SV 1; DNA\nSQ   Sequence\n     acgtac gtn    9\n//\n",
        b"1 acgtacgtna\n11 cg\n",
        b"##gff-version 3\na\t.\tCDS\t1\t3\t.\t+\t0\tID=x\n##FASTA\n>a\nACGT\n",
        b"H\tVN:Z:1.0\nS\ta\tACGT\nL\ta\t+\ta\t-\t0M\nS\tb\t4\tACGT\n",
        b"@HD\tVN:1.6\nr\t16\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII\n",
        b"BAM\x01\0\0\0\0\0\0\0\0\x28\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\x02\0\0\0\0\0\x04\0\x04\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\0\0\0\0r\0\x12\x48IIII",
    ] {
        mutate(sample, 1_000, accepts);
    }
}

#[test]
fn signatures() {
    let sample = br#"[{"hash_function":"0.murmur64","name":"a","signatures":[{"ksize":21,"seed":42,"max_hash":184467440737095520,"mins":[3,9],"abundances":[1,2],"molecule":"DNA"}]}]"#;
    let sketch = |bytes: &[u8]| {
        let file = Collection::from_bytes("in", bytes, Split::Record)?.with_min_count(2);
        let parameters = file
            .survey(&|_| ())?
            .parameters(Preset::Auto, &Overrides::default())?;
        file.sketch(&parameters, false, &|_| (), |_| anyhow::Ok(()))
    };
    mutate(sample, 2_000, |bytes| sketch(bytes).is_ok());
}

#[test]
fn bfv_queries_and_keys() {
    mutate(&without_checksum("../1-bfv/query"), 200, decoders::query);
    mutate(&read(FIXTURES, "../1-bfv/key.json"), 500, is_key);
}

#[test]
fn lwe_queries_results_and_keys() {
    // The header, and whole coefficients of the first packing key.
    let query = read(FIXTURES, "../1-lwe/query");
    let header = 12 + u32::from_be_bytes(query[8..12].try_into().unwrap()) as usize;
    mutate(&query[..header + 64], 150, decoders::long_query);
    mutate(
        &without_checksum("../1-lwe/result"),
        1_000,
        decoders::result,
    );
    mutate(&read(FIXTURES, "../1-lwe/key.json"), 500, is_key);
}

/// Runs `accepts` on each of so many choices with no edit, which it must accept, and with edits, of which it must refuse some.
fn edit(choices: u8, cases: u32, accepts: fn(&[u8]) -> bool) {
    assert!((0..choices).all(|choice| accepts(&[choice])));
    let new = prop_oneof![
        Just(b"18446744073709551615".to_vec()),
        Just(b"0".to_vec()),
        vec(any::<u8>(), 0..8)
    ];
    let config = ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    let refused = std::cell::Cell::new(0);
    let edits = (
        0..choices,
        any::<[u8; 3]>(),
        new,
        prop::option::weighted(0.2, 0..4u8),
    );
    let outcome = TestRunner::new(config).run(&edits, |(choice, place, new, cut)| {
        let bytes = [
            &[choice][..],
            &place,
            &[cut.unwrap_or(new.len() as u8)],
            &new,
        ]
        .concat();
        refused.set(refused.get() + u32::from(!accepts(&bytes)));
        Ok(())
    });
    outcome.unwrap();
    assert!(refused.get() > 0);
}

#[test]
fn the_messages_of_a_search_by_threshold() {
    edit(10, 40, decoders::threshold);
}

#[test]
fn records_and_the_databases_that_hold_them() {
    edit(2, 2_000, decoders::record);
    edit(4, 40, decoders::gated_database);
}
