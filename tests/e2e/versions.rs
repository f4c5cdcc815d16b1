//! Adding and removing entries, and pruning what came before.

use std::fs;

use crate::support::*;

#[test]
fn entries_are_added_and_removed_and_the_rest_keep_their_handles_and_scores() {
    let desk = Desk::with_exchange("--preset paper --keep-sequences --chunk-entries 5");
    let search = || desk.search("query.fa --db db --key key").matches();
    let before = search();
    // The old entries can't be hashed again without it.
    fs::remove_file(desk.path("entries.fa")).unwrap();

    desk.sigdb("index query.fa -o db --add");
    let added = search();
    assert!(added.len() == 13 && added[0]["iou"] == 1.0 && added[1..] == before);
    // A query that was made before still suits it.
    desk.sigdb("compare q --db db -o r");

    let [e3, other] = [0, 5].map(|rank| string(&before[rank]["entry"]));
    desk.refused(
        "index -o db --remove e3 e99",
        "db has no entry e99, so nothing is changed",
    );
    desk.refused("index query.fa -o db --add -k 9", "keeps its settings");
    desk.refused(
        "index query.fa -o absent --add",
        "there is no sigdb database here",
    );
    desk.sigdb(&format!("index -o db --remove e3 sample {other}"));
    assert!(
        search().iter().eq(before
            .iter()
            .filter(|found| found["entry"] != e3 && found["entry"] != other))
    );

    // A removed entry's handle resolves until its versions are pruned.
    assert!(
        desk.output(&format!("resolve {e3} --db db"))
            .ends_with("\te3 (withdrawn)\n")
    );
    desk.sigdb("prune db --keep 2")
        .noticed("deleted 1 old version");
    desk.sigdb("prune db").noticed("deleted 1 old version");
    desk.refused(&format!("resolve {e3} --db db"), "has no entry");
    let chunks = desk.database("db").chunks();
    assert_eq!(
        ["versions", "chunks", "sequences"].map(|kind| desk.listing(&format!("db/{kind}")).len()),
        [1, chunks, chunks]
    );
    assert_eq!(search().len(), 10);

    let database = desk.database("db");
    let anew = database.sketch_chunk(1, database.parameters()).unwrap();
    let stored = database.chunk(1).unwrap();
    let stored = stored.entries().iter().map(|entry| &entry.filter);
    assert!(anew.iter().eq(stored));
}

#[test]
fn two_changes_at_once_cannot_lose_one_another() {
    let desk = Desk::with_exchange("--preset paper");
    let _first = sigdb_database::Builder::edit(&desk.path("db"), |_, _| true).unwrap();
    for second in ["index query.fa -o db --add", "prune db"] {
        desk.refused(second, "another sigdb is changing this database");
    }
}
