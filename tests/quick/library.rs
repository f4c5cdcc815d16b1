//! The library, as a program that depends on `sigdb` alone uses it. The command's tests cover its
//! messages. These cover the values that only a program sees.

use std::fs;
use std::sync::{Arc, Mutex};

use sigdb::error::{
    ClientError, CompareError, DatabaseError, DecryptError, FormatError, ReadError,
};
use sigdb::{
    Error, ErrorKind, Event, Indexer, Key, Labels, NoticeKind, Owner, Querier, Samples, Scheme,
    Server, Sketching, Split, Step, files,
};
use tempfile::TempDir;

fn dna(len: usize) -> String {
    String::from_iter((0..len).map(|_| ['A', 'C', 'G', 'T'][rand::random_range(0..4)]))
}

/// A folder whose `genomes` has the files a.fa and b.fa, and the bases of those.
fn genomes() -> (TempDir, [String; 2]) {
    let (folder, bases) = (tempfile::tempdir().unwrap(), [dna(150), dna(150)]);
    fs::create_dir(folder.path().join("genomes")).unwrap();
    for (name, bases) in ["a", "b"].iter().zip(&bases) {
        let path = folder.path().join(format!("genomes/{name}.fa"));
        fs::write(path, format!(">{name}\n{bases}\n")).unwrap();
    }
    (folder, bases)
}

fn querier(scheme: Scheme) -> Querier {
    Querier::new(Key::generate(scheme, None).unwrap())
}

#[track_caller]
fn failure<T>(outcome: sigdb::Result<T>) -> Error {
    outcome.err().expect("it should have failed")
}

#[test]
fn a_search_scores_each_sample_and_reports_each_step_and_notice() {
    let (folder, [a, b]) = genomes();
    fs::write(folder.path().join("genomes/notes.txt"), "not DNA").unwrap();
    let samples =
        Samples::from_bytes("plate", format!(">x\n{b}\n>stub\nAC\n>y\n{a}\n")).split(Split::Record);
    let events = Arc::new(Mutex::new(Vec::new()));
    let heard = events.clone();
    let querier = querier(Scheme::Bfv).on_event(move |event| heard.lock().unwrap().push(event));

    let scores = querier
        .search(samples, folder.path().join("genomes"))
        .unwrap();
    let best = Vec::from_iter(scores.iter().map(|scores| {
        let best = scores.ranked()[0];
        (scores.query.as_str(), best.entry.as_str(), best.iou)
    }));
    assert_eq!(best, [("x", "b.fa", 1.0), ("y", "a.fa", 1.0)]);

    let (mut running, mut finished, mut left_out) = (None, Vec::new(), Vec::new());
    for event in events.lock().unwrap().iter() {
        match *event {
            Event::Started(step) => assert_eq!(running.replace((step, 0.0)), None),
            Event::Progress(step, share) => {
                let (started, before) = running.replace((step, share)).unwrap();
                assert!(started == step && (before..=1.0).contains(&share));
            }
            Event::Finished(step) => {
                assert_eq!(running.take().unwrap().0, step);
                finished.push(step);
            }
            Event::Notice(ref notice) if notice.kind() == NoticeKind::LeftOut => {
                left_out.push(notice.to_string())
            }
            _ => {}
        }
    }
    use Step::{Comparing, Decrypting, Encrypting, Indexing, Reading, Sketching};
    let once = [Reading, Indexing, Sketching];
    let each = [Encrypting, Comparing, Decrypting];
    assert_eq!(finished, [once, each, each].concat());
    assert!(
        matches!(&left_out[..], [file, sample] if file.ends_with("notes.txt") && sample.ends_with(": stub"))
    );
}

#[test]
fn the_two_parties_can_exchange_values_in_place_of_files() {
    let (folder, [a, _]) = genomes();
    let (genomes, path) = (folder.path().join("genomes"), folder.path().join("db"));
    Indexer::new().create(&[genomes], &path).unwrap();
    let database = Indexer::new().edit(&[], &["b.fa".into()], &path).unwrap();
    let parameters = *database.parameters();
    let (owner, querier) = (Owner::new(database), querier(Scheme::Bfv));
    let query = || {
        let queries = querier.encrypt(Samples::from_bytes("x", &*a), &parameters);
        queries.unwrap().next().unwrap().unwrap()
    };

    assert!(
        failure(owner.compare(query()))
            .to_string()
            .contains("under bfv")
    );
    let owner = owner.allow([Scheme::Bfv]);
    let scores = querier.decrypt(&owner.compare(query()).unwrap()).unwrap();
    let [found] = &scores.matches[..] else {
        panic!("{scores:?}");
    };
    assert_eq!((scores.labels, found.iou), (Labels::Opaque, 1.0));
    let names = owner.database().resolve(&[found.entry.parse().unwrap()]);
    assert_eq!(names.unwrap(), [Some("a.fa".to_owned())]);
}

#[test]
fn an_owner_gives_each_entry_its_own_ciphertext_unless_it_chooses_to_pack() {
    let (folder, [a, _]) = genomes();
    let (genomes, path) = (folder.path().join("genomes"), folder.path().join("db"));
    let database = Indexer::new().create(&[genomes], &path).unwrap();
    let querier = querier(Scheme::Paillier);
    let result_bytes = |owner: Owner| {
        let queries = querier.encrypt(Samples::from_bytes("x", &*a), database.parameters());
        let result = owner.compare(queries.unwrap().next().unwrap().unwrap());
        result.unwrap().to_bytes().unwrap().len()
    };
    let owner = || Owner::open(&path).unwrap();
    // A ciphertext takes 512 bytes, and there are two entries.
    assert!(result_bytes(owner()) >= result_bytes(owner().pack(true)) + 512);
}

#[test]
fn each_failure_has_a_kind_to_match_on() {
    let (folder, _) = genomes();
    let path = |name: &str| folder.path().join(name);
    let (querier, sample) = (querier(Scheme::Bfv), path("genomes/a.fa"));
    let parameters = *Indexer::new()
        .create(&[path("genomes")], path("db"))
        .unwrap()
        .parameters();
    let owner = Owner::open(path("db")).unwrap().allow([Scheme::Bfv]);
    querier
        .encrypt_file(&sample, &parameters, path("query"))
        .unwrap();
    owner.compare_file(path("query"), path("result")).unwrap();

    macro_rules! fails_with {
        ($outcome:expr, $kind:pat) => {
            let error = failure($outcome);
            assert!(matches!(error.kind(), $kind), "{:?}", error.kind());
        };
    }
    fails_with!(files::read_key(path("none")), ErrorKind::Io(_));
    fails_with!(
        Owner::open(path("none")),
        ErrorKind::Database(DatabaseError::NotFound(_))
    );
    fails_with!(
        querier.search(path("none"), path("db")),
        ErrorKind::Sequences(ReadError::Io { .. })
    );
    fails_with!(
        querier.search(Samples::from_bytes("x", ">x\nAC\n"), path("db")),
        ErrorKind::NoQuery(_)
    );
    fails_with!(
        querier.decrypt_file(path("query")),
        ErrorKind::Format(FormatError::WrongKind { .. })
    );
    fails_with!(
        self::querier(Scheme::Bfv).decrypt_file(path("result")),
        ErrorKind::Decrypt(DecryptError::Note)
    );
    fails_with!(
        owner.compare_file(path("query"), &sample),
        ErrorKind::Unusable(_)
    );

    let mut sketching = Sketching::default();
    sketching.overrides.k = Some(parameters.k() as u64 + 1);
    let other = parameters.with(&sketching.overrides).unwrap();
    querier
        .encrypt_file(&sample, &other, path("query"))
        .unwrap();
    fails_with!(
        owner.compare_file(path("query"), path("result")),
        ErrorKind::Compare(CompareError::Mismatch(_))
    );
    fails_with!(
        querier.sketching(sketching).search(&sample, path("db")),
        ErrorKind::Mismatch(_)
    );

    // It hangs up on whoever calls.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = Server::new(
        format!("http://{}", listener.local_addr().unwrap()),
        "token",
    );
    std::thread::spawn(move || listener.accept().map(drop));
    fails_with!(
        server.databases(),
        ErrorKind::Server(ClientError::Unreachable(_))
    );
}

#[test]
fn nothing_that_a_program_may_log_shows_a_secret_or_an_escape() {
    let token = format!("sigdb_{}", "0f".repeat(32));
    let error = failure(files::read_key(format!("\u{1b}[2J{token}")));
    let server = Server::new("https://owner.example", &token);
    let samples = Samples::from_bytes("x", "GATTACA");
    let shown = format!("{error} {error:?} {server:?} {samples:?}");
    assert!(shown.starts_with("\\u{1b}[2J(hidden): "), "{shown}");
    for secret in ["0f0f", "\u{1b}", "GATTACA", "71, 65"] {
        assert!(!shown.contains(secret), "{shown}");
    }
}

/// A function for `on_event` and one for `stop_when`, which says to stop once `step` has begun.
/// The first also notes how far that step got.
fn stopping_at(
    step: Step,
    furthest: &Arc<Mutex<Option<f64>>>,
) -> (impl Fn(Event) + use<>, impl Fn() -> bool + use<>) {
    let (noted, asked) = (furthest.clone(), furthest.clone());
    let on_event = move |event| match event {
        Event::Started(begun) if begun == step => *noted.lock().unwrap() = Some(0.0),
        Event::Progress(going, share) if going == step => *noted.lock().unwrap() = Some(share),
        _ => {}
    };
    (on_event, move || asked.lock().unwrap().is_some())
}

#[test]
fn a_search_that_is_stopped_in_any_step_gives_up_within_it() {
    let folder = tempfile::tempdir().unwrap();
    let (entries, sample) = (folder.path().join("db.fa"), folder.path().join("q.fa"));
    let records = |count| String::from_iter((0..count).map(|n| format!(">{n}\n{}\n", dna(400))));
    fs::write(&entries, records(600)).unwrap();
    fs::write(&sample, records(600)).unwrap();
    let key = Key::generate(Scheme::Paillier, None).unwrap().to_json();

    use Step::*;
    for step in [
        Reading, Indexing, Sketching, Encrypting, Comparing, Decrypting,
    ] {
        let furthest = Arc::default();
        let (on_event, stopped) = stopping_at(step, &furthest);
        let querier = Querier::new(Key::from_json(&key).unwrap());
        let querier = querier.stop_when(stopped).on_event(on_event);
        let error = failure(querier.search(&sample, &entries));
        assert!(
            matches!(error.kind(), ErrorKind::Stopped),
            "{step}: {error}"
        );
        let furthest = furthest.lock().unwrap().unwrap();
        assert!(furthest < 0.9, "{step} went on to {furthest}");
    }
}

#[test]
fn an_indexer_that_is_stopped_leaves_the_database_as_it_was() {
    let (folder, _) = genomes();
    let (genomes, path) = (folder.path().join("genomes"), folder.path().join("db"));
    let before = Indexer::new().create(&[&genomes], &path).unwrap();
    let stopped = Indexer::new().stop_when(|| true);
    for outcome in [
        stopped.create(&[genomes.join("a.fa")], &path),
        stopped.edit(&[], &["a.fa".into()], &path),
    ] {
        assert!(matches!(failure(outcome).kind(), ErrorKind::Stopped));
    }
    let after = sigdb::Database::open(&path).unwrap();
    assert_eq!((after.version(), after.entries()), (before.version(), 2));
}

#[test]
fn an_encryption_that_is_stopped_leaves_no_query_of_earlier_samples() {
    let (folder, _) = genomes();
    let [genomes, db, queries] = ["genomes", "db", "queries"].map(|name| folder.path().join(name));
    let parameters = *Indexer::new().create(&[&genomes], db).unwrap().parameters();
    let earlier = querier(Scheme::Lwe).encrypt_file(&genomes, &parameters, &queries);
    let [_, second] = &earlier.unwrap()[..] else {
        panic!("there are two samples")
    };

    let (on_event, stopped) = stopping_at(Step::Encrypting, &Arc::default());
    let querier = querier(Scheme::Lwe).on_event(on_event).stop_when(stopped);
    failure(querier.encrypt_file(&genomes, &parameters, &queries));
    assert!(!second.exists());
}
