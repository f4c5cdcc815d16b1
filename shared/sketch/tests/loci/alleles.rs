//! New alleles, and numbers that hold only in their own table.

use Allele::*;

use super::gate::table;
use super::*;

/// A row of 200 loci with this call at the first 30, and allele 1 at the rest.
fn row(call: Allele<&str>, is_query: bool) -> Sketch {
    let calls = (0..200).map(|locus| Some(if locus < 30 { call } else { Settled("1") }));
    Sketch::of_alleles(&table(200), &Vec::from_iter(calls), is_query)
}

/// The loci that differ, and those that are undecided.
fn counts(query: Allele<&str>, record: &[u8], one_run: bool) -> [u32; 2] {
    let comparer = Comparer::new(&table(200), &row(query, true)).unwrap();
    let found = comparer.compare(record, one_run).unwrap();
    assert_eq!(
        (found.shared_loci, found.distance),
        (200, Some(found.least + found.undecided))
    );
    [found.least, found.undecided]
}

#[test]
fn a_new_allele_differs_from_other_numbers_and_is_never_equal_by_chance() {
    let (same, different, undecided) = ([0, 0], [30, 0], [0, 30]);
    for (one, other, of_two_runs, of_one_run) in [
        (Settled("41"), Settled("41"), same, same),
        (Unnumbered, Settled("7"), different, different),
        (Local("41"), Settled("7"), different, different),
        (Local("41"), Settled("41"), undecided, same),
        (Local("41"), Local("41"), undecided, same),
        (Local("41"), Local("42"), undecided, different),
        (Local("41"), Unnumbered, undecided, undecided),
        (Unnumbered, Unnumbered, undecided, undecided),
    ] {
        for (query, entry) in [(one, other), (other, one)] {
            let record = row(entry, false).record(&table(200));
            let found = [false, true].map(|one_run| counts(query, &record, one_run));
            assert_eq!(found, [of_two_runs, of_one_run], "{query:?} and {entry:?}");
        }
    }
}

/// A filter doesn't show which of an entry's alleles are new.
#[test]
fn against_a_filter_each_new_allele_of_the_query_is_undecided() {
    let record = row(Local("41"), false).filter.record(&table(200));
    assert_eq!(counts(Local("41"), &record, false), [0, 30]);
    assert_eq!(counts(Unnumbered, &record, false), [0, 30]);
}

#[test]
fn a_pair_is_not_judged_just_if_its_undecided_loci_would_decide() {
    let record = row(Local("41"), false).record(&table(200));
    let comparer = Comparer::new(&table(200), &row(Local("41"), true)).unwrap();
    let (pair, standard) = (
        comparer.compare(&record, false).unwrap(),
        Standard::Table {
            loci: 200,
            is_core: false,
            min_called: 95,
        },
    );
    let doubts = [0, 29, 30].map(|radius| standard.doubt(&pair, radius));
    assert_eq!(
        doubts,
        [
            Some(Doubt::NewAlleles(30)),
            Some(Doubt::NewAlleles(30)),
            None
        ]
    );
}
