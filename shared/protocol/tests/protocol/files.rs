//! Files that are damaged, or that this build can't use.

use serde_json::json;
use sigdb_protocol::*;

use crate::support::*;

fn small_files() -> (Vec<u8>, Vec<u8>) {
    let query = query_bytes(&parameters(3), "q", "GATTACAGA");
    let result = result_bytes(&query, &database(parameters(3), &[dna(10)], 1).0);
    (query, result)
}

#[test]
fn every_truncation_and_every_changed_byte_is_noticed() {
    let (query, result) = small_files();
    let reads: [fn(&[u8]) -> bool; 2] = [
        |file| Query::read(file).is_ok(),
        |file| ResultSet::read(file).is_ok(),
    ];
    for (file, reads) in [query, result].into_iter().zip(reads) {
        assert!(reads(&file) && !reads(&[&file[..], b"\n"].concat()));
        for at in 0..file.len() {
            let mut altered = file.clone();
            altered[at] ^= 1 << (at % 8);
            assert!(!reads(&file[..at]) && !reads(&altered), "byte {at}");
        }
    }
}

#[test]
fn a_header_that_cannot_be_used_is_refused_with_the_reason() {
    let (query, result) = small_files();
    for (pointer, value, expected) in [
        ("/format", json!(99), "format 99, which is newer"),
        ("/scheme", json!("rot13"), "no scheme \"rot13\""),
        (
            "/parameters/filter_bits",
            json!(1u64 << 40),
            "filter_bits is 1099511627776",
        ),
        (
            "/n",
            json!("_".repeat(172)),
            "a key of 1032 bits is not allowed",
        ),
        ("/note", json!("AAAA"), "expected 288 bytes"),
    ] {
        let change = |file| forged_with(file, pointer, value.clone());
        assert_refused(Query::read(&change(&query)[..]), expected);
        assert_refused(ResultSet::read(&change(&result)[..]), expected);
    }
    for width in [0, 33] {
        let read = ResultSet::read(&forged_with(&result, "/packs/0/width", json!(width))[..]);
        assert!(matches!(read, Err(FormatError::Header(_))));
    }
    let mixed_up = Query::read(&result[..]).unwrap_err().to_string();
    assert_eq!(mixed_up, "this is a result, where a query is needed");
}

#[test]
fn a_query_checked_in_pieces_gets_the_verdict_of_a_whole_one() {
    let kernel = Kernel::fastest();
    let query = query_bytes(&parameters(600), "q", "GATTACAGA");
    let with = |index: usize, byte| forged(&query, |_, body| body[512 * index..][..512].fill(byte));
    let mut altered = query.clone();
    altered[100_000] ^= 1;
    let files = [
        with(599, 0),
        with(300, 0xff),
        altered,
        query[..query.len() - 1].to_vec(),
        [&query[..], b"x"].concat(),
        query.clone(),
    ];
    for file in files {
        let whole = Query::read(&file[..])
            .map_err(CompareError::Format)
            .and_then(|query| query.check(kernel).map(drop));
        assert_eq!(whole.is_ok(), file == query);
        for len in [777, 200_000, usize::MAX] {
            let pieces = check_in_pieces(&file, len);
            assert_eq!(format!("{pieces:?}"), format!("{whole:?}"));
        }
    }
}
