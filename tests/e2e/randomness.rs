//! No statistic shows a weak generator. So these replace the operating system's, and see that every secret follows from all of its bytes and from nothing else.

use std::collections::HashSet;

use crate::support::*;

/// Runs a command that writes the file `out`, and gives that.
fn made_from(desk: &Desk, one_at: usize, arguments: &str) -> Vec<u8> {
    let _ = std::fs::remove_file(desk.path("out"));
    let mut command = desk.command(SIGDB, &format!("{arguments} -o out"));
    succeed(
        command
            .env("LD_PRELOAD", desk.path("random.so"))
            .env("ONE_AT", one_at.to_string()),
    );
    desk.read("out")
}

#[test]
fn keys_queries_and_results_follow_from_256_bits_of_the_operating_systems() {
    let desk = Desk::with_sequences();
    desk.shell(&format!(
        "cc -shared -fPIC -o random.so {ROOT}/tests/peers/getrandom.c"
    ));
    desk.sigdb("index entries.fa -o db");
    desk.sigdb("keygen --scheme lwe -o key");
    desk.sigdb("encrypt query.fa --params db --key key -o q");
    for arguments in [
        "keygen --scheme lwe",
        "keygen --scheme bfv",
        "keygen",
        "encrypt query.fa --params db --key key",
        "compare q --db db --allow-scheme lwe",
    ] {
        let made = [0, 15, 31, 31].map(|one_at| made_from(&desk, one_at, arguments));
        assert!(made[2] == made[3], "{arguments}");
        assert_eq!(HashSet::from(made).len(), 3, "{arguments}");
    }
}
