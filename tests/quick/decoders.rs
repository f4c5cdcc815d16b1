//! Each decoder of outside bytes, driven as far as the bytes allow, with what must hold of anything
//! that it accepts. The property tests and the fuzz targets both call these.
//!
//! Checksums are made to fit, or nothing would get past them.

use std::fs;
use std::sync::LazyLock;

use sha2::{Digest, Sha256};
use sigdb_database::Database;
use sigdb_jobs::Message;
use sigdb_protocol::{Kernel, Key, Query, QueryHead, ResultSet};
use sigdb_report::{self as report, Format, Scores, View};

static KEYS: LazyLock<[Key; 2]> = LazyLock::new(|| {
    let files = [
        include_str!("../fixtures/1/key.json"),
        include_str!("../fixtures/1-lwe/key.json"),
    ];
    files.map(|text| Key::from_json(text).expect("a sound key"))
});

fn with_checksum(bytes: &[u8]) -> Vec<u8> {
    [bytes, &Sha256::digest(bytes)].concat()
}

/// `bytes` is a query without its checksum. Whole or in pieces, it gets one verdict.
pub(crate) fn query(bytes: &[u8]) -> bool {
    let (file, kernel) = (with_checksum(bytes), Kernel::fastest());
    let whole = Query::read(&file[..]).is_ok_and(|query| query.check(kernel).is_ok());
    let check = QueryHead::parse(&file)
        .ok()
        .filter(|head| head.query_bytes() == file.len() as u64)
        .and_then(|head| head.check(kernel).ok());
    let pieces = check.is_some_and(|mut check| {
        file.chunks(7_001).all(|piece| check.update(piece).is_ok()) && check.finish().is_ok()
    });
    assert_eq!(whole, pieces);
    whole
}

/// `bytes` is the start of a query, which is filled up with copies of what follows its header. A
/// query under LWE takes megabytes, far more than a fuzzer can work with.
pub(crate) fn long_query(bytes: &[u8]) -> bool {
    let Some(len) = QueryHead::parse(bytes)
        .ok()
        .map(|head| head.query_bytes() as usize - 32)
    else {
        return false;
    };
    let header = bytes[8..].first_chunk().expect("it has been parsed");
    let (header, body) = bytes.split_at(12 + u32::from_be_bytes(*header) as usize);
    let fits = len < 8 << 20 && !body.is_empty();
    fits && query(&[header, &body.repeat(len / body.len() + 1)].concat()[..len])
}

/// `bytes` is a result without its checksum. Its scores are fractions, and its names stay text.
pub(crate) fn result(bytes: &[u8]) -> bool {
    let read = ResultSet::read(&with_checksum(bytes)[..]).ok();
    let Some(scores) = read.and_then(|result| {
        KEYS.iter().find_map(|key| {
            Scores::decrypt(&View::default(), &result, key, Kernel::fastest(), &(), &[]).ok()
        })
    }) else {
        return false;
    };
    assert!(
        scores
            .matches
            .iter()
            .flat_map(|found| [found.iou, found.ioq, found.iod])
            .all(|score| (0.0..=1.0).contains(&score))
    );
    for format in [Format::Table { width: 80 }, Format::Csv, Format::Json] {
        let mut out = Vec::new();
        report::write(
            &mut out,
            std::slice::from_ref(&scores),
            &View::default(),
            format,
        )
        .expect("memory takes any write");
        assert!(!String::from_utf8_lossy(&out).contains(|c: char| c.is_control() && c != '\n'));
    }
    true
}

/// `bytes` is a manifest, a NUL, and a chunk. The manifest has `DIGEST` for the chunk's digest. A
/// file of hints stands beside the chunk, which no checksum in the manifest is likely to match.
pub(crate) fn database(bytes: &[u8]) -> bool {
    let (manifest, chunk) = bytes.split_at(bytes.iter().position(|&byte| byte == 0).unwrap_or(0));
    let folder = tempfile::tempdir().expect("a temporary folder");
    let write = |file: &str, content: &[u8]| {
        let path = folder.path().join(file);
        fs::create_dir_all(path.parent().unwrap_or(&path)).expect("room");
        fs::write(path, content).expect("room");
    };
    let store = |kind: &str, content: &[u8]| {
        let digest = sigdb_database::Digest(Sha256::digest(content).into()).to_string();
        write(&format!("{kind}/{digest}"), content);
        digest
    };
    let chunk = store("chunks", chunk.get(1..).unwrap_or_default());
    write(&format!("hints/{chunk}"), &[0; 13_568]);
    let manifest = String::from_utf8_lossy(manifest).replace("DIGEST", &chunk);
    let version = store("versions", manifest.as_bytes());
    let pointer = format!(r#"{{"format": 1, "current": "{version}"}}"#);
    write("sigdb.json", pointer.as_bytes());
    let Ok(database) = Database::open(folder.path()) else {
        return false;
    };
    let expected = database.entries();
    let Ok(chunks) = (0..database.chunks())
        .map(|index| database.chunk_with_hints(index))
        .collect::<Result<Vec<_>, _>>()
    else {
        return false;
    };
    assert!(chunks.iter().all(|chunk| chunk.hints().is_none()));
    let entries = Vec::from_iter(chunks.iter().flat_map(|chunk| chunk.entries()));
    assert!(entries.len() == expected && expected > 0);
    assert!(
        entries
            .iter()
            .all(|entry| entry.filter.bits().len() == database.parameters().filter_bits() as usize)
    );
    database.resolve(&[entries[0].handle]).is_ok()
}

/// What it accepts names no path and no other key, and reads back the same.
pub(crate) fn message(bytes: &[u8]) -> bool {
    let Ok(message) = Message::parse(bytes) else {
        return false;
    };
    assert!(
        !message
            .at
            .tenant
            .to_string()
            .contains([':', '/', '*', '?', '['])
    );
    let again = serde_json::to_vec(&message)
        .ok()
        .and_then(|bytes| Message::parse(&bytes).ok());
    assert_eq!(again, Some(message));
    true
}
