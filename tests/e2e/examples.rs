//! The programs in `examples/`, with each other and with the command.

use std::path::{Path, PathBuf};

use crate::support::*;

pub(crate) fn example(name: &str) -> PathBuf {
    let path = Path::new(SIGDB).with_file_name("examples").join(name);
    assert!(
        path.exists(),
        "the examples are not built: run scripts/test.sh"
    );
    path
}

/// The query and the entry of the first line that the example `querier` printed.
pub(crate) fn best(ran: &Ran) -> Vec<&str> {
    ran.stdout.split('\t').take(2).collect()
}

#[test]
fn the_querier_searches_on_one_machine_and_the_library_prints_nothing() {
    let desk = Desk::with_sequences();
    let ran = succeed(&mut desk.command(example("querier"), "here query.fa entries.fa"));
    assert_eq!(best(&ran), ["query.fa", "e3"]);
    assert_eq!((ran.stdout.lines().count(), ran.stderr.as_str()), (3, ""));
}

#[test]
fn the_querier_and_the_owner_exchange_the_commands_own_files() {
    let desk = Desk::with_sequences();
    let run = |name, arguments| succeed(&mut desk.command(example(name), arguments));
    desk.write("params", run("owner", "index entries.fa db").stdout);
    run("querier", "encrypt query.fa params key q");
    run("owner", "answer db q r");
    assert_eq!(best(&run("querier", "decrypt r key")), ["query.fa", "e3"]);

    desk.sigdb("compare q --db db -o r2");
    assert_eq!(
        run("querier", "decrypt r2 key").stdout,
        run("querier", "decrypt r key").stdout
    );
    assert_eq!(
        desk.sigdb("decrypt r --key key --format json").matches()[0]["entry"],
        "e3"
    );
}
