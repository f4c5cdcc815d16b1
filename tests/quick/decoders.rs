//! Each decoder of outside bytes, driven as far as the bytes allow, with what must hold of anything
//! that it accepts. The property tests and the fuzz targets both call these.
//!
//! Checksums are made to fit, or nothing would get past them.

use std::sync::LazyLock;
use std::{fs, io};

use sha2::{Digest, Sha256};
use sigdb_api::{PublicFile, PublicKind};
use sigdb_database::{Builder, Database, Hinting, Labels};
use sigdb_jobs::Message;
use sigdb_protocol::{
    Downloaded, Kernel, Key, Openable, Query, QueryHead, ResultSet, ThresholdSearch,
};
use sigdb_report::{self as report, Format, Scores, View};
use sigdb_sketch::{Comparer, Naming, Overrides, Parameters, Preset, Sketch, Sketcher};
use sigdb_threshold::{Committer, Contents, Entries, Offered, Requested, Shape, Terms};
use twox_hash::XxHash3_128;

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

/// The files of the database in `3-table`.
struct Fixture;

impl Fixture {
    fn read(file: &PublicFile) -> Option<Vec<u8>> {
        let bytes: &[u8] = match file.kind {
            PublicKind::Commitments => include_bytes!(
                "../fixtures/3-table/database/commitments/705f26ce5a60c7dc0bde64871c597b32b9ec2d2776057a8d3a638287c30c87eb"
            ),
            PublicKind::Records => include_bytes!(
                "../fixtures/3-table/database/records/599c3f6b256aae7e7d35cb4aa8a1de9031e52abd0fb4ba9f99d88b2adfe86476"
            ),
        };
        (bytes.len() as u64 == file.bytes()).then(|| bytes.into())
    }
}

impl Downloaded for Fixture {
    fn read_all(&self, file: &PublicFile, each: &mut dyn FnMut(usize, &[u8])) -> io::Result<()> {
        each(0, &Self::read(file).ok_or(io::ErrorKind::NotFound)?);
        Ok(())
    }

    fn read_one(&self, file: &PublicFile, place: usize) -> Option<Vec<u8>> {
        Some(Self::read(file)?.chunks(file.item_bytes).nth(place)?.into())
    }
}

/// `bytes` is a result without its checksum. Its scores are fractions, and its names stay text.
pub(crate) fn result(bytes: &[u8]) -> bool {
    let (view, kernel) = (View::default(), Kernel::fastest());
    let Some(scores) = ResultSet::read(&with_checksum(bytes)[..])
        .ok()
        .and_then(|result| {
            KEYS.iter().find_map(|key| match &result {
                ResultSet::Exact(result) => {
                    Scores::decrypt(&view, result, key, kernel, &(), &[]).ok()
                }
                ResultSet::Locked(result) => {
                    let openable = Openable::new(result, key, kernel).ok()?;
                    let found = Openable::open_all(&[openable], &Fixture, &()).ok()?.pop()?;
                    Some(Scores::of_found(&view, result.searched(), found))
                }
            })
        })
    else {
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

/// `sound`, with a piece replaced. `edit` is the piece's place in three bytes, its length in one, and what replaces it.
fn spliced(sound: &[u8], edit: &[u8]) -> Vec<u8> {
    let Some((&[a, b, c, cut], new)) = edit.split_first_chunk() else {
        return sound.to_vec();
    };
    let start = u32::from_le_bytes([a, b, c, 0]) as usize % sound.len();
    [
        &sound[..start],
        new,
        &sound[sound.len().min(start + usize::from(cut))..],
    ]
    .concat()
}

/// `bytes` is the number of a message of a search by threshold, and an [edit](spliced) to it. Whatever that
/// is, the far entry stays shut. Gives whether the near one opens.
pub(crate) fn threshold(bytes: &[u8]) -> bool {
    let Some((&which, edit)) = bytes.split_first() else {
        return false;
    };
    let sent = |step, message: &dyn AsRef<[u8]>| {
        spliced(message.as_ref(), if which % 5 == step { edit } else { &[] })
    };
    let shape = if which / 5 % 2 == 0 {
        Shape::counted(300, 3)
    } else {
        Shape::marked(300, 300, 100)
    };
    let (shape, kernel) = (shape.expect("a sound shape"), Kernel::fastest());
    let committer = Committer::new(shape, &[0; 32], b"", kernel);
    let entries = [1, 2].map(|allele| committer.entry(&[allele], vec![allele; 300], b""));
    let (commitments, stored) = (
        committer.commit(&entries.each_ref()),
        Entries::write(shape, &entries),
    );
    let search = || {
        let terms = Terms::new(shape, b"").with_locks(1, 0)?;
        let (offered, offer) = Offered::new(terms);
        let (requested, request) = Requested::new(terms, sent(0, &offer).into(), &[1; 300])?;
        let (permitted, permit) = offered.permit(sent(1, &request).into())?;
        let (opener, query) = requested.query(sent(2, &permit).into(), kernel)?;
        let contents = [Contents {
            differences: 1,
            payload: b"",
        }; 2];
        let locks = permitted
            .accept(sent(3, &query).into(), kernel)?
            .lock(&Entries::read(shape, 2, &stored)?, &contents);
        let unlocking = opener.receive(sent(4, &locks).into(), 2)?;
        assert!(unlocking.open(1, &commitments[1]).is_none());
        Ok::<_, sigdb_threshold::Error>(unlocking.open(0, &commitments[0]).is_some())
    };
    search().unwrap_or(false)
}

/// A row of a table, and an assembly, each with parameters that suit it.
static ISOLATES: LazyLock<[(Parameters, Sketch); 2]> = LazyLock::new(|| {
    let loci = Vec::from_iter(('a'..='t').map(String::from));
    let table = Parameters::for_tables(&loci, Naming::Numbered).expect("sound loci");
    let alleles = Vec::from_iter(
        loci.iter()
            .map(|locus| Some(sigdb_sketch::Allele::Settled(locus))),
    );
    let assembly = Preset::Outbreak
        .parameters(20_000, &Overrides::default())
        .expect("a sound length");
    let mut sketcher = Sketcher::new(&assembly, false, 1);
    sketcher.add(&Vec::from_iter((0..20_000u32).map(|at| {
        b"ACGT"[usize::from(Sha256::digest(at.to_le_bytes())[0] % 4)]
    })));
    [
        (table, Sketch::of_alleles(&table, &alleles, false)),
        (assembly, sketcher.finish(false)),
    ]
});

/// `bytes` chooses an isolate, and has an [edit](spliced) to its record, which a cheating owner could have sealed.
pub(crate) fn record(bytes: &[u8]) -> bool {
    let Some((&which, edit)) = bytes.split_first() else {
        return false;
    };
    let (parameters, sample) = &ISOLATES[usize::from(which % 2)];
    let comparer = Comparer::new(parameters, sample).expect("it has loci");
    let comparison = comparer.compare(&spliced(&sample.record(parameters), edit), false);
    comparison.is_some_and(|comparison| {
        assert!(comparison.shared_loci <= sample.filter.magnitude());
        comparison.distance == Some(0)
    })
}

/// `bytes` chooses an isolate and a file of a database of it, its manifest or its profiles, and has an
/// [edit](spliced) to that file. Gives whether a search by threshold then finds the isolate.
pub(crate) fn gated_database(bytes: &[u8]) -> bool {
    let Some((&which, edit)) = bytes.split_first() else {
        return false;
    };
    let ((parameters, sample), folder) = (
        &ISOLATES[usize::from(which % 2)],
        tempfile::tempdir().expect("a temporary folder"),
    );
    let mut builder =
        Builder::create(folder.path(), *parameters, Labels::Names, false).expect("room");
    builder.hinting(Hinting::Never);
    let version = builder
        .add(sample.clone())
        .and_then(|_| builder.commit())
        .expect("room")
        .version();

    let mut manifest =
        fs::read_to_string(folder.path().join(format!("versions/{version}"))).expect("it is there");
    let is_to_profiles = which / 2 % 2 == 1;
    for file in fs::read_dir(folder.path().join("profiles"))
        .expect("it is there")
        .flatten()
        .filter(|_| is_to_profiles)
    {
        let sound = fs::read(file.path()).expect("it is there");
        let edited = spliced(&sound, edit);
        let [before, after] =
            [&sound, &edited].map(|bytes| format!("{:032x}", XxHash3_128::oneshot(bytes)));
        manifest = manifest.replace(&before, &after);
        fs::write(file.path(), edited).expect("room");
    }
    let manifest = spliced(manifest.as_bytes(), if is_to_profiles { &[] } else { edit });
    let version = sigdb_database::Digest(Sha256::digest(&manifest).into());
    fs::write(folder.path().join(format!("versions/{version}")), manifest).expect("room");
    fs::write(
        folder.path().join("sigdb.json"),
        format!(r#"{{"format": 1, "current": "{version}"}}"#),
    )
    .expect("room");

    let Some(database) = Database::open(folder.path())
        .ok()
        .filter(|database| database.parameters() == parameters)
    else {
        return false;
    };
    let search = ThresholdSearch::new(&database, 0, Kernel::fastest());
    let found = search.and_then(|search| search.run(&[search.probe(sample)], &()));
    found.is_ok_and(|found| found[0].disclosed.len() == 1)
}
