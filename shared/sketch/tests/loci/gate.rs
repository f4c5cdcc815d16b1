//! Choosing a gate, and what it makes of an isolate.

use super::records::sketch;
use super::*;

pub(super) fn table(loci: usize) -> Parameters {
    let names = Vec::from_iter((0..loci).map(|locus| format!("locus{locus:03}")));
    Parameters::for_tables(&names, Naming::Numbered).unwrap()
}

/// A row of a table of 200 loci, which calls those that `is_called` says.
fn row(is_called: impl Fn(usize) -> bool) -> Filter {
    Sketch::of_alleles(
        &table(200),
        &Vec::from_iter((0..200).map(|locus| is_called(locus).then_some(Allele::Settled("1")))),
        false,
    )
    .filter
}

fn gate_of(parameters: &Parameters, entries: impl IntoIterator<Item = Filter>) -> Gate {
    let mut census = LociCensus::default();
    entries
        .into_iter()
        .for_each(|filter| census.add(parameters, &filter));
    Gate::new(parameters, census.rule(parameters, 95)).unwrap()
}

fn core(entries: impl IntoIterator<Item = Filter>) -> Option<Vec<u32>> {
    match gate_of(&table(200), entries).rule() {
        GateRule::Table { core, .. } => core.clone(),
        rule => panic!("{rule:?}"),
    }
}

#[test]
fn a_few_poor_rows_or_loci_leave_every_locus_in_the_gate() {
    assert_eq!(
        core((0..20).map(|entry| row(|locus| locus >= if entry < 5 { 100 } else { 10 }))),
        None
    );
}

#[test]
fn a_whole_genome_schema_has_its_core_in_the_gate() {
    let entries = (0..20).map(|entry| row(|locus| locus < 80 || locus % 4 == entry % 4));
    assert_eq!(core(entries), Some((0..80).collect()));
}

/// With only the two loci that all have, every entry would be within the radius of every query.
#[test]
fn entries_with_little_in_common_still_get_half_of_a_typical_entrys_loci() {
    let entries = (0..20).map(|entry| row(|locus| locus < 2 || locus % 2 == entry % 2));
    assert_eq!(core(entries).unwrap().len(), 51);
}

#[test]
fn a_row_is_judged_if_it_calls_95_in_100() {
    let gate = gate_of(&table(200), [row(|_| true)]);
    assert_eq!(gate.why_unjudged(&row(|locus| locus >= 10)), None);
    let reason = gate.why_unjudged(&row(|locus| locus >= 11));
    assert_eq!(
        reason.unwrap(),
        "it calls 189 of the 200 loci that count, which is under 95%"
    );
}

#[test]
fn an_assembly_in_many_pieces_or_with_a_part_missing_is_not_judged() {
    let genome = dna(LENGTH, 1);
    let gate = gate_of(&parameters(), [sketch(&[&genome]).filter]);
    let reason = |contigs: &[&[u8]]| gate.why_unjudged(&sketch(contigs).filter);
    assert_eq!(reason(&Vec::from_iter(genome.chunks(5_000))), None);
    assert!(
        reason(&Vec::from_iter(genome.chunks(800)))
            .unwrap()
            .contains("the ends of its contigs hide")
    );
    assert!(
        reason(&[&genome[..LENGTH * 3 / 4]])
            .unwrap()
            .contains("it has only")
    );
    assert!(
        reason(&[&[&genome[..], &genome[..LENGTH / 2]].concat()])
            .unwrap()
            .contains("it has only")
    );
}

#[test]
fn an_entry_with_gaps_is_allowed_fewer_differences() {
    let genome = dna(LENGTH, 1);
    let [whole, draft] =
        [LENGTH, 1_500].map(|contig| sketch(&Vec::from_iter(genome.chunks(contig))).filter);
    let gate = gate_of(&parameters(), [whole.clone()]);
    assert_eq!(gate.differences(10, gate.unseen(&whole)), 28);
    assert!((22..=25).contains(&gate.differences(10, gate.unseen(&draft))));
}

#[test]
fn a_rule_that_does_not_suit_the_parameters_is_refused() {
    let rule = |min_called, core: &[u32]| GateRule::Table {
        min_called,
        core: Some(core.into()),
    };
    assert!(Gate::new(&table(200), rule(90, &[0, 199])).is_ok());
    for unsound in [
        rule(89, &[0]),
        rule(101, &[0]),
        rule(95, &[]),
        rule(95, &[200]),
        rule(95, &[1, 1]),
    ] {
        assert!(Gate::new(&table(200), unsound).is_err());
    }
    assert!(Gate::new(&parameters(), rule(95, &[0])).is_err());
}
