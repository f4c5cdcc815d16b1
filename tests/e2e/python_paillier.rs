//! python-paillier as a peer. tests/peers/client.py was written from docs/formats.md alone.

use crate::support::*;

/// python-paillier takes over 10 ms a slot.
const SMALL: &str = "--filter-bits 300 --labels names";

#[test]
fn it_decrypts_our_ciphertexts_with_our_key() {
    let desk = Desk::with_exchange(&format!("{SMALL} --hashes 3 --scaled 2"));
    let slots = desk.python("-m client slots q key").json();
    assert_eq!(
        slots,
        desk.python("-m client filter query.fa params").json()
    );
    assert!(slots.as_array().unwrap().contains(&1.into()));
}

#[test]
fn its_own_tool_takes_our_key() {
    let desk = Desk::new();
    desk.sigdb("keygen -o key");
    desk.python("-m pheutil extract key public");
    desk.python("-m pheutil encrypt public 42 --output secret");
    assert_eq!(
        desk.python("-m pheutil decrypt key secret").stdout.trim(),
        "42.0"
    );
}

#[test]
fn its_keys_work_here_whether_or_not_their_primes_suit_fast_encryption() {
    let desk = Desk::with_exchange(SMALL);
    let expected = desk.output("decrypt r --key key --format json");
    let slots = desk.python("-m client filter query.fa params").json();

    // About one of its keys in six suits.
    let mut seen = [false; 2];
    for _ in 0..200 {
        desk.python("-m pheutil genpkey --keysize 2048 theirs");
        let slow = desk
            .sigdb("encrypt query.fa --params params --key theirs -o q")
            .stderr
            .contains("rule out the fast way");
        if !std::mem::replace(&mut seen[usize::from(slow)], true) {
            assert_eq!(desk.python("-m client slots q theirs").json(), slots);
            desk.sigdb("compare q --db db -o r");
            assert_eq!(
                desk.output("decrypt r --key theirs --format json"),
                expected
            );
        }
        if seen == [true; 2] {
            return;
        }
    }
    panic!("200 keys were all of one kind");
}

#[test]
fn a_client_written_from_the_docs_gets_the_right_scores() {
    for flags in ["--preset paper", "--preset auto --hashes 2 --scaled 3"] {
        let desk = Desk::with_exchange(&format!("{SMALL} {flags}"));
        let expected = raw_scores(&desk.json("decrypt r --key key")["matches"]);
        desk.python("-m pheutil genpkey --keysize 2048 theirs");
        desk.python("-m client encrypt query.fa params theirs q");
        desk.sigdb("compare q --db db -o r");

        let theirs = desk.python("-m client decrypt r theirs").json();
        assert_eq!(raw_scores(&theirs), expected);
        assert_eq!(
            raw_scores(&desk.json("decrypt r --key theirs")["matches"]),
            expected
        );
    }
}
