//! The faults of assembling that make no difference.

use super::records::{by_records, sketch};
use super::*;

/// With every tenth run of three or more of one base made a base longer or shorter, by turns.
fn slipped(bases: &[u8]) -> Vec<u8> {
    let (mut slipped, mut long_runs) = (Vec::new(), 0);
    for run in bases.chunk_by(|a, b| a == b) {
        long_runs += usize::from(run.len() >= 3);
        let length = match (run.len(), long_runs % 20) {
            (3.., 0) => run.len() + 1,
            (3.., 10) => run.len() - 1,
            _ => run.len(),
        };
        slipped.resize(slipped.len() + length, run[0]);
    }
    slipped
}

/// The parameters as sigdb 0.1.1 chose them.
fn untidied() -> Parameters {
    let mut json = serde_json::to_value(parameters()).unwrap();
    json.as_object_mut().unwrap().remove("tidying").unwrap();
    serde_json::from_value(json).unwrap()
}

#[test]
fn a_run_of_one_base_that_is_too_short_or_too_long_is_no_difference() {
    let genome = dna(LENGTH, 1);
    let near = mutated(&genome, [30_000, 90_000, 150_000]);
    assert_eq!(filter(&[&slipped(&near)]), filter(&[&near]));
    assert_eq!(by_records(&[&genome], &[&slipped(&near)]), Some(3));
}

#[test]
fn parameters_without_tidying_count_such_runs_and_match_none_with_it() {
    let genome = dna(LENGTH, 1);
    let filter = |bases: &[u8]| Filter::from_records(&untidied(), [bases]);
    assert_ne!(filter(&slipped(&genome)), filter(&genome));
    assert_eq!([untidied().format(), parameters().format()], [2, 3]);
    assert_eq!(
        untidied()
            .check_against(&parameters())
            .unwrap_err()
            .to_string(),
        "tidying is none for the query but 1 in the database"
    );
}

#[test]
fn a_second_strains_short_contigs_hide_no_difference() {
    let genome = dna(LENGTH, 1);
    let places = (0..16).map(|change| 6_000 + 12_500 * change);
    let far = mutated(&genome, places.clone());
    for half in [150, 600] {
        let short = places.clone().map(|at| &genome[at - half..at + half]);
        let mixed = Vec::from_iter(short.chain([&far[..]]));
        assert_eq!(sketch(&mixed).repeated.contigs, 16);
        assert_eq!(filter(&mixed), filter(&[&far]));
        assert_eq!(by_records(&[&genome], &mixed), Some(16));
    }
}

#[test]
fn of_two_contigs_of_one_length_the_same_stays_in_any_order_and_on_either_strand() {
    let (genome, piece) = (dna(LENGTH, 1), dna(5_000, 2));
    let other = mutated(&piece, [1_000, 3_000]);
    assert_eq!(
        filter(&[&genome, &piece, &other]),
        filter(&[&other_strand(&other), &genome, &piece])
    );
}
