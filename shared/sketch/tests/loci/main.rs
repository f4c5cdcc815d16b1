//! Loci from assemblies, and the distances that they give.

#![cfg(test)]

mod alleles;
mod gate;
mod records;
mod tidying;

use proptest::prelude::*;
use sigdb_sketch::*;

/// The same bases for the same seed.
fn dna(len: usize, seed: u32) -> Vec<u8> {
    let base = |at: usize| mur3::murmurhash3_x64_128(&(at as u128).to_le_bytes(), seed).0 % 4;
    (0..len).map(|at| b"ACGT"[base(at) as usize]).collect()
}

fn other_strand(bases: &[u8]) -> Vec<u8> {
    let partner = |base: &u8| b"TGCAN"[b"ACGTN".iter().position(|b| b == base).unwrap()];
    bases.iter().rev().map(partner).collect()
}

/// With the base at each of these places changed.
fn mutated(bases: &[u8], places: impl IntoIterator<Item = usize>) -> Vec<u8> {
    let mut bases = bases.to_vec();
    for place in places {
        bases[place] = other_strand(&[bases[place]])[0];
    }
    bases
}

const LENGTH: usize = 300_000;

fn parameters_for(bases: u64) -> Parameters {
    let usual = Overrides::default();
    Preset::Outbreak.parameters(bases, &usual).unwrap()
}

fn parameters() -> Parameters {
    parameters_for(LENGTH as u64)
}

fn filter(contigs: &[&[u8]]) -> Filter {
    Filter::from_records(&parameters(), contigs.iter().copied())
}

/// Each section's intersection.
fn shared(a: &Filter, b: &Filter) -> [u32; 2] {
    let both = |word: usize| (a.words()[word] & b.words()[word]).count_ones();
    [0, 1].map(|section| parameters().sections()[section].clone().map(both).sum())
}

fn compare(query: &[&[u8]], entry: &[&[u8]]) -> Comparison {
    let (q, e) = (filter(query), filter(entry));
    let (both, own) = (shared(&q, &e), |filter| shared(filter, filter));
    Comparison::new(&parameters(), both, own(&q), own(&e)).unwrap()
}

#[test]
fn the_sizes_follow_the_entries() {
    let sizes = |bases| {
        let parameters = parameters_for(bases);
        (parameters.scaled(), parameters.filter_bits())
    };
    assert_eq!(sizes(30_000), (100, 54_400));
    assert_eq!(sizes(300_000), (200, 270_400));
    assert_eq!(sizes(2_800_000), (1_000, 504_256));
    assert_eq!(sizes(24_000_000), (2_000, 1 << 20));
}

#[test]
fn the_strand_and_the_order_of_contigs_make_no_difference() {
    let genome = dna(LENGTH, 1);
    let (a, b) = genome.split_at(100_000);
    assert_eq!(filter(&[a, b]), filter(&[&other_strand(b), a]));
}

#[test]
fn breaks_runs_of_n_and_gained_dna_are_no_differences() {
    let (genome, plasmid) = (dna(LENGTH, 1), dna(30_000, 2));
    let mut gapped = genome.clone();
    gapped
        .chunks_mut(20_000)
        .for_each(|part| part[500..600].fill(b'N'));
    let mut draft = Vec::from_iter(gapped.chunks(17_000));
    draft.push(&plasmid);
    let (whole, found) = (compare(&[&genome], &[&genome]), compare(&draft, &[&genome]));
    assert_eq!((whole.distance, found.distance), (Some(0), Some(0)));
    assert!((whole.shared_loci * 9 / 10..whole.shared_loci).contains(&found.shared_loci));
}

#[test]
fn a_change_of_any_kind_alters_at_most_two_loci_and_mostly_is_one_difference() {
    let genome = dna(LENGTH, 1);
    let (original, mut distances) = (filter(&[&genome]), Vec::new());
    for place in (2_000..LENGTH - 2_000).step_by(9_973) {
        let (before, after) = genome.split_at(place);
        let inserted = [before, &dna(1_500, 3), after].concat();
        for changed in [
            mutated(&genome, [place]),
            [before, &after[3..]].concat(),
            inserted,
        ] {
            let changed_filter = filter(&[&changed]);
            let [loci, alleles] = shared(&original, &changed_filter);
            let [own, gauged] = shared(&original, &original);
            assert!(loci + (gauged - own) - alleles <= 2, "at {place}");
            distances.push(compare(&[&changed], &[&genome]).distance.unwrap());
        }
    }
    let ones = distances.iter().filter(|&&distance| distance == 1).count();
    assert!(10 * ones > 9 * distances.len(), "{distances:?}");
}

#[test]
fn a_change_in_a_repeat_is_not_counted() {
    let (genome, repeat) = (dna(LENGTH, 1), dna(20_000, 2));
    let changed = mutated(&repeat, (1..20).map(|at| at * 1_000));
    let distance = |query: &[&[u8]], entry: &[&[u8]]| compare(query, entry).distance.unwrap();
    assert_eq!(
        distance(
            &[&genome, &[&repeat[..], &changed].concat()],
            &[&genome, &repeat]
        ),
        0
    );
    assert!(distance(&[&genome, &changed], &[&genome, &repeat]) > 10);
}

#[test]
fn the_distance_allows_for_what_contig_ends_hide_and_not_for_junk() {
    let genome = dna(LENGTH, 1);
    let changed = mutated(&genome, (1..200).map(|at| at * 1_499));
    // Over a quarter of the changes lie in a stretch that runs off a contig.
    let draft = Vec::from_iter(changed.chunks(1_303));
    let junk = dna(150_000, 2);
    let littered = Vec::from_iter(junk.chunks(60).chain([&changed[..]]));
    for query in [draft, littered] {
        let (forth, back) = (compare(&query, &[&genome]), compare(&[&genome], &query));
        assert_eq!(forth.distance, back.distance);
        assert!((175..=225).contains(&forth.distance.unwrap()), "{forth:?}");
    }
}

#[test]
fn another_species_a_part_and_a_shredded_assembly_have_no_distance() {
    let genome = dna(LENGTH, 1);
    let other = compare(&[&dna(LENGTH, 2)], &[&genome]);
    assert!(other.distance.is_none(), "{other:?}");
    assert!(other.shared_loci < 60, "{other:?}");
    let shreds = Vec::from_iter(genome.chunks(150));
    for poor in [&[&genome[..30_000]][..], &shreds, &[]] {
        assert_eq!(compare(poor, &[&genome]).distance, None);
    }
    assert_eq!(compare(&shreds, &shreds).distance, None);
}

#[test]
fn parameters_for_loci_read_back_and_match_no_others() {
    let json = serde_json::to_value(parameters()).unwrap();
    let read = serde_json::from_value::<Parameters>;
    assert_eq!(read(json.clone()).unwrap(), parameters());
    for (key, value, reason) in [
        ("hashes", 2.into(), "only k, scaled and filter_bits"),
        ("filter_bits", 500.into(), "must be from 832"),
        ("locus_count", 7.into(), "loci must be"),
        ("loci", "genes".into(), "loci must be"),
        ("tidying", 2.into(), "must be 1"),
    ] {
        let mut json = json.clone();
        json[key] = value;
        let error = read(json).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }

    let mut same = Overrides::default();
    (same.k, same.scaled, same.filter_bits) = (Some(21), Some(200), Some(270_400));
    let kmers = Preset::Auto.parameters(1, &same).unwrap();
    assert_eq!(
        kmers.check_against(&parameters()).unwrap_err().to_string(),
        "loci is none for the query but anchored in the database"
    );
}

proptest! {
    /// An owner can send any counts.
    #[test]
    fn any_counts_are_refused_or_give_finite_figures(
        own in [0..31_000u32, 0..31_000], gauges in [0..260u32, 0..260],
        shared in 0.0..1.05, same in 0.0..1.05, tiny in 0..15u32,
    ) {
        let own = own.map(|count| count >> tiny);
        let loci = (f64::from(own[0].min(own[1])) * shared) as u32;
        let alleles = (f64::from(loci) * same) as u32;
        let [query, entry] = [0, 1].map(|side| [own[side], own[side] + gauges[side]]);
        let found = Comparison::new(&parameters(), [loci, alleles + gauges[0].min(gauges[1])], query, entry);

        let possible = alleles <= loci && loci <= own[0].min(own[1]) && own[0] + own[1] - loci <= 30_016;
        prop_assert_eq!(found.is_some(), possible && gauges.iter().all(|&level| level <= 256));
        if let Some(found) = found.filter(|found| found.distance.is_some()) {
            prop_assert!(found.shared_loci <= loci && found.deviation_at(10).is_finite());
        }
    }
}
