//! What is stored comes back whole, or not at all.

#![cfg(test)]

use std::fs;
use std::path::{Path, PathBuf};

use sigdb_database::*;
use sigdb_input::{Collection, Split};
use sigdb_sketch::{Filter, Overrides, Parameters, Preset};

fn parameters() -> Parameters {
    Preset::Paper
        .parameters(101, &Overrides::default())
        .unwrap()
}

fn bases(name: &str) -> String {
    name.bytes()
        .flat_map(|byte| [byte, byte >> 2, byte >> 4, 0])
        .map(|b| ['A', 'C', 'G', 'T'][b as usize % 4])
        .collect()
}

fn names(count: usize) -> Vec<String> {
    (0..count).map(|i| format!("entry{i}")).collect()
}

fn builder_of(path: &Path, fasta: &str, keep_sequences: bool) -> Result<Builder, Error> {
    let mut builder = Builder::create(path, parameters(), Labels::Opaque, keep_sequences)?;
    builder.chunk_entries(4.try_into().unwrap());
    let collection = Collection::from_bytes("in", fasta.as_bytes(), Split::Record)?;
    let add = |sketch| builder.add(sketch).map(drop);
    collection.sketch(&parameters(), keep_sequences, &|_| (), add)?;
    Ok(builder)
}

fn builder(path: &Path, names: &[String]) -> Result<Builder, Error> {
    let record = |name: &String| format!(">{name}\n{}\n", bases(name));
    builder_of(path, &String::from_iter(names.iter().map(record)), true)
}

fn build(path: &Path, names: &[String]) -> Database {
    builder(path, names).unwrap().commit().unwrap()
}

/// The filter of the entry with this name, which may have been numbered.
fn filter_of(parameters: &Parameters, name: &str) -> Filter {
    let bases = bases(name.split('#').next().unwrap());
    Filter::from_records(parameters, [bases.as_bytes()])
}

/// Reads every chunk, and checks the sequences that are kept with it.
fn entries(database: &Database) -> Result<Vec<Entry>, Error> {
    let other = Preset::Auto.parameters(100, &Overrides::default()).unwrap();
    let mut entries = Vec::new();
    for index in 0..database.chunks() {
        let chunk = database.chunk(index)?;
        let anew = chunk
            .entries()
            .iter()
            .map(|entry| filter_of(&other, &entry.name));
        assert_eq!(database.sketch_chunk(index, &other)?, Vec::from_iter(anew));
        entries.extend_from_slice(chunk.entries());
    }
    Ok(entries)
}

fn name_behind(database: &Database, handle: Handle) -> Option<String> {
    let [found] = database.look_up(&[handle]).unwrap().try_into().unwrap();
    found.map(|found| found.name)
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for item in fs::read_dir(folder).unwrap() {
        match item.unwrap().path() {
            path if path.is_dir() => found.extend(files(&path)),
            path => found.push(path),
        }
    }
    found
}

#[test]
fn entries_come_back_in_the_order_of_their_handles_at_every_chunk_boundary() {
    for count in [1, 3, 4, 5, 8, 9, 30] {
        let folder = tempfile::tempdir().unwrap();
        let database = build(&folder.path().join("db"), &names(count));
        assert_eq!(database.entries(), count);
        assert_eq!(database.chunks(), count.div_ceil(4));
        let entries = entries(&database).unwrap();
        assert!(entries.is_sorted_by_key(|entry| entry.handle) && entries.len() == count);
        for entry in entries {
            assert_eq!(entry.filter, filter_of(&parameters(), &entry.name));
            assert_eq!(name_behind(&database, entry.handle), Some(entry.name));
        }
        let unknown = "h0000000000000000".parse().unwrap();
        assert_eq!(name_behind(&database, unknown), None);
    }
}

#[test]
fn handles_last_from_version_to_version_and_differ_between_databases() {
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let first = build(folders[0].path(), &names(5));
    let second = build(folders[0].path(), &names(9));
    let other = build(folders[1].path(), &names(5));
    // The first version is still whole for the reader that opened it.
    for entry in entries(&first).unwrap() {
        assert_eq!(name_behind(&second, entry.handle), Some(entry.name));
        assert_eq!(name_behind(&other, entry.handle), None);
    }
}

#[test]
fn entries_with_one_name_are_all_kept_and_told_apart() {
    let folder = tempfile::tempdir().unwrap();
    let database = build(folder.path(), &["same"; 3].map(String::from));
    let entries = entries(&database).unwrap();
    let mut names = Vec::from_iter(entries.iter().map(|entry| entry.name.as_str()));
    names.sort();
    assert_eq!(names, ["same", "same#2", "same#3"]);
}

#[test]
fn a_version_that_is_not_committed_leaves_no_trace() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    drop(builder(&path, &names(5)).unwrap());
    assert!(matches!(
        builder(&path, &[]).unwrap().commit(),
        Err(Error::NoEntries)
    ));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);

    build(&path, &names(5));
    let before = files(&path);
    drop(builder(&path, &names(9)).unwrap());
    assert_eq!(files(&path), before);
}

#[test]
fn any_altered_truncated_or_missing_file_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    build(folder.path(), &names(6));
    let read = || Database::open(folder.path()).and_then(|database| entries(&database));
    let checked = files(folder.path())
        .into_iter()
        .filter(|file| !file.ends_with("handles.key"));
    for file in checked {
        let whole = fs::read(&file).unwrap();
        let mut altered = whole.clone();
        altered[whole.len() / 2] ^= 1;
        for bytes in [&altered, &whole[..whole.len() - 2]] {
            fs::write(&file, bytes).unwrap();
            assert!(
                matches!(read(), Err(Error::Damaged(..))),
                "{}",
                file.display()
            );
        }
        fs::remove_file(&file).unwrap();
        assert!(matches!(
            read(),
            Err(Error::Damaged(..) | Error::NotFound(_))
        ));
        fs::write(&file, whole).unwrap();
    }
    assert_eq!(read().unwrap().len(), 6);
}

#[test]
fn other_files_and_newer_databases_are_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "mine").unwrap();
    for path in [folder.path(), &folder.path().join("notes")] {
        assert!(matches!(builder(path, &names(1)), Err(Error::Occupied(_))));
    }
    fs::write(folder.path().join("sigdb.json"), r#"{"format": 99}"#).unwrap();
    assert!(matches!(
        Database::open(folder.path()),
        Err(Error::Newer(_, 99))
    ));
    assert!(matches!(
        builder(folder.path(), &names(1)),
        Err(Error::Newer(_, 99))
    ));
}

#[test]
fn a_handle_follows_its_sequence_when_names_repeat() {
    let folder = tempfile::tempdir().unwrap();
    let filters_by_handle = |fasta: &str| {
        let database = builder_of(folder.path(), fasta, false).unwrap().commit();
        let entries = database.unwrap().chunk(0).unwrap().entries().to_vec();
        Vec::from_iter(
            entries
                .into_iter()
                .map(|entry| (entry.handle, entry.filter)),
        )
    };
    let (a, b) = (">x\nGATTACAGATTA\n", ">x\nCCCCGGGGAAAA\n");
    assert_eq!(
        filters_by_handle(&[a, b].concat()),
        filters_by_handle(&[b, a].concat())
    );
}

/// Queriers see the version, which would otherwise let them test a guess at the entries.
#[test]
fn the_same_entries_never_give_the_same_version() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["first", "second"].map(|name| folder.path().join(name));
    let original = build(&first, &names(3)).version();
    let copy = std::process::Command::new("cp")
        .arg("-r")
        .args([&first, &second])
        .status();
    assert!(copy.unwrap().success());
    let versions = [&first, &second].map(|path| build(path, &names(3)).version());
    assert!(versions[0] != versions[1] && !versions.contains(&original));
}

mod hints {
    use super::*;

    fn build(path: &Path, names: &[String], hinting: Hinting) -> Database {
        let mut builder = builder(path, names).unwrap();
        builder.hinting(hinting);
        builder.commit().unwrap()
    }

    #[track_caller]
    fn assert_right(database: &Database) {
        for index in 0..database.chunks() {
            let chunk = database.chunk_with_hints(index).unwrap();
            let filters = Vec::from_iter(chunk.entries().iter().map(|entry| entry.filter.clone()));
            let anew = hints_for(&parameters(), &filters, sigdb_lwe::Kernel::fastest());
            assert_eq!(chunk.hints(), Some(&anew));
            assert_eq!(
                chunk.with_filters(parameters(), filters).unwrap().hints(),
                None
            );
        }
    }

    #[test]
    fn they_are_stored_by_default_only_for_large_filters() {
        let stored = [16_384, 16_385].map(|slots| {
            let mut overrides = Overrides::default();
            overrides.filter_bits = Some(slots);
            Hinting::default().stores(&parameters().with(&overrides).unwrap())
        });
        assert_eq!(stored, [false, true]);
        let folder = tempfile::tempdir().unwrap();
        let database = build(folder.path(), &names(5), Hinting::Auto);
        assert!(!database.has_hints() && !folder.path().join("hints").exists());
        assert_eq!(database.chunk_with_hints(0).unwrap().hints(), None);
    }

    #[test]
    fn they_follow_an_edit_and_a_removed_entry_has_none_after_pruning() {
        let folder = tempfile::tempdir().unwrap();
        let (path, hints) = (folder.path(), folder.path().join("hints"));
        let first = build(path, &names(9), Hinting::Always);
        let edit = Builder::edit(path, |_, name| name != "entry3").unwrap();
        let second = edit.commit().unwrap();
        [&first, &second].into_iter().for_each(assert_right);

        Database::prune(path, 1.try_into().unwrap()).unwrap();
        assert_right(&second);
        let bytes = files(&hints)
            .into_iter()
            .map(|file| fs::read(file).unwrap().len());
        assert_eq!(bytes.sum::<usize>(), 8 * Hints::BYTES);

        let mut edit = Builder::edit(path, |_, _| true).unwrap();
        edit.hinting(Hinting::Never);
        assert!(!edit.commit().unwrap().has_hints());
        Database::prune(path, 1.try_into().unwrap()).unwrap();
        assert!(files(&hints).is_empty());
    }

    #[test]
    fn a_damaged_chunk_is_named_as_such_when_it_is_read_with_them() {
        let folder = tempfile::tempdir().unwrap();
        let database = build(folder.path(), &names(3), Hinting::Always);
        let file = files(&folder.path().join("chunks")).remove(0);
        let mut bytes = fs::read(&file).unwrap();
        bytes[40] ^= 1;
        fs::write(&file, bytes).unwrap();
        let error = database.chunk_with_hints(0).unwrap_err();
        assert!(matches!(error, Error::Damaged(place, _) if Path::new(&place) == file));
    }

    #[test]
    fn damaged_ones_are_an_error_until_an_edit_makes_them_anew() {
        let folder = tempfile::tempdir().unwrap();
        let database = build(folder.path(), &names(8), Hinting::Always);
        let [file, other] = &files(&folder.path().join("hints"))[..] else {
            panic!("there are two chunks");
        };
        let sound = fs::read(file).unwrap();
        let mut flipped = sound.clone();
        flipped[20_000] ^= 1;
        let (cut, grown) = (sound[Hints::BYTES..].to_vec(), [&sound[..], &[0]].concat());
        for content in [
            Some(flipped),
            Some(cut),
            Some(grown),
            fs::read(other).ok(),
            None,
        ] {
            content
                .map_or_else(|| fs::remove_file(file), |bytes| fs::write(file, bytes))
                .unwrap();
            let error = (0..2).find_map(|index| database.chunk_with_hints(index).err());
            assert!(matches!(error, Some(Error::Hints(place)) if Path::new(&place) == file));
            entries(&database).unwrap();
            let edit = Builder::edit(folder.path(), |_, _| true).unwrap();
            assert_right(&edit.commit().unwrap());
        }
    }
}
