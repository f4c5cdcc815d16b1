//! Distances from records.

use super::*;

pub(super) fn sketch(contigs: &[&[u8]]) -> Sketch {
    let parameters = parameters();
    let mut sketcher = Sketcher::new(&parameters, false, 1);
    contigs.iter().for_each(|contig| sketcher.add(contig));
    sketcher.finish(false)
}

/// It must be the same whichever is the sample.
pub(super) fn by_records(one: &[&[u8]], other: &[&[u8]]) -> Option<u32> {
    let (one, other, parameters) = (sketch(one), sketch(other), parameters());
    let compare = |sample, entry: &Sketch| {
        Comparer::new(&parameters, sample)
            .unwrap()
            .compare(&entry.record(&parameters), false)
            .unwrap()
            .distance
    };
    assert_eq!(compare(&one, &other), compare(&other, &one));
    compare(&one, &other)
}

#[test]
fn each_change_counts_once_on_either_strand_and_in_any_order_of_contigs() {
    let genome = dna(LENGTH, 1);
    for changes in [0, 1, 10, 40] {
        let changed = mutated(&genome, (0..changes).map(|change| 3_000 + 7_001 * change));
        let (first, second) = changed.split_at(153_500);
        assert_eq!(
            by_records(&[&genome], &[&other_strand(second), first]),
            Some(changes as u32)
        );
    }
}

#[test]
fn an_insertion_is_one_difference_and_a_plasmid_a_gap_or_a_run_of_n_is_none() {
    let (genome, foreign) = (dna(LENGTH, 1), dna(20_000, 2));
    let (before, after) = genome.split_at(100_000);
    assert_eq!(
        by_records(&[&genome], &[&[before, &foreign, after].concat()]),
        Some(1)
    );
    let cut_in_two = [
        [before, &foreign[..9_000]].concat(),
        [&foreign[9_100..], after].concat(),
    ];
    assert_eq!(
        by_records(&[&genome], &[&cut_in_two[0], &cut_in_two[1]]),
        Some(1)
    );
    assert_eq!(
        by_records(&[&genome, &dna(20_000, 3)], &[&genome, &foreign]),
        Some(0)
    );
    assert_eq!(by_records(&[&genome], &[before, &after[500..]]), Some(0));
    assert_eq!(
        by_records(&[&genome], &[&[before, &[b'N'; 50], &after[50..]].concat()]),
        Some(0)
    );
}

#[test]
fn a_change_in_one_copy_of_a_repeat_counts_and_a_gap_in_each_copy_does_not() {
    let (unique, repeat) = (dna(LENGTH - 6_000, 1), dna(3_000, 2));
    let genome = [
        &unique[..50_000],
        &repeat,
        &unique[50_000..150_000],
        &repeat,
        &unique[150_000..],
    ]
    .concat();
    assert_eq!(
        by_records(&[&genome], &[&mutated(&genome, [51_500])]),
        Some(1)
    );
    let with_gap = |at: usize| [&genome[..at], &genome[at + 1_000..]];
    assert_eq!(by_records(&with_gap(51_000), &with_gap(154_000)), Some(0));
}

#[test]
fn an_assembly_that_is_too_long_has_a_record_of_the_usual_length() {
    let genome = dna(LENGTH * 3 / 2, 1);
    let (sample, entry) = (
        sketch(&[&mutated(&genome, [9_000, 99_000])]),
        sketch(&[&genome]).record(&parameters()),
    );
    assert_eq!(
        [entry.len(), sketch(&[]).record(&parameters()).len()],
        [parameters().record_bytes(); 2]
    );
    assert_eq!(
        Comparer::new(&parameters(), &sample)
            .unwrap()
            .compare(&entry, false)
            .unwrap()
            .distance,
        Some(2)
    );
}

#[test]
fn a_record_made_from_a_filter_compares_as_that_filter_does() {
    let genome = dna(LENGTH, 1);
    let sample = sketch(&[&genome[..200_000], &genome[200_300..]]);
    let entry = filter(&[&mutated(&genome, (0..30).map(|change| 9_001 * change))]);
    let by_record = Comparer::new(&parameters(), &sample)
        .unwrap()
        .compare(&entry.record(&parameters()), false);
    let sections = parameters().sections();
    let count = |words: &[u64], section: usize| {
        words[sections[section].clone()]
            .iter()
            .map(|word| word.count_ones())
            .sum()
    };
    let both = Vec::from_iter(
        sample
            .filter
            .words()
            .iter()
            .zip(entry.words())
            .map(|(a, b)| a & b),
    );
    let [both, query, entry] = [&both, sample.filter.words(), entry.words()]
        .map(|words| [count(words, 0), count(words, 1)]);
    assert_eq!(
        by_record,
        Comparison::new(&parameters(), both, query, entry)
    );
}
