//! A sequencer's raw reads.

use crate::support::*;

/// So many reads of 100 bases in FASTQ. About one base in `spacing` is drawn anew, or none for 0.
fn reads(genome: &str, name: &str, mate: u64, count: usize, spacing: usize) -> String {
    let read = |i: usize| {
        let start = (i * 7_919 + mate as usize * 37) % (genome.len() - 99);
        let changes = match spacing {
            0 => ".".repeat(100),
            _ => seeded(
                2 * i as u64 + mate,
                &format!("ACGT{}", ".".repeat(4 * spacing)),
                100,
            ),
        };
        let bases = genome[start..].chars().zip(changes.chars());
        let bases = String::from_iter(
            bases.map(|(base, change)| if change == '.' { base } else { change }),
        );
        fastq(format!("{name}{i}/{mate}"), &bases)
    };
    (0..count).map(read).collect()
}

fn desk(bases: usize) -> (Desk, String) {
    let (desk, genome) = (Desk::new(), seeded(7, "ACGT", bases));
    desk.write_fasta("genome.fa", [("g", &genome)]);
    (desk, genome)
}

#[test]
fn mates_and_lanes_are_one_sample_and_are_counted_together() {
    let (desk, genome) = desk(1_000);
    for mate in [1, 2] {
        let all = reads(&genome, "r", mate, 16, 0);
        let (first, second) = all.split_at(all.find("@r8/").unwrap());
        desk.write(&format!("pair/s_R{mate}.fq"), &all);
        desk.write(&format!("sra/s_{mate}.fastq"), &all);
        desk.write(
            &format!("spaced/s_{mate}.fq"),
            all.replace(&format!("/{mate}"), &format!(" {mate}:N:0")),
        );
        desk.write(&format!("lanes/s_L001_R{mate}_001.fastq"), first);
        desk.write(&format!("lanes/s_L002_R{mate}_001.fastq"), second);
    }
    let flags = "--db genome.fa --min-count 2 --format json";
    let joined = desk.shell(&format!(
        "gzip lanes/*; zip -qr pair.zip pair; cat pair/* | sigdb search - {flags}"
    ));
    for files in [
        "pair/s_R2.fq ./pair/s_R1.fq",
        "pair",
        "sra",
        "spaced",
        "lanes",
        "pair.zip",
    ] {
        let found = desk.sigdb(&format!("search {files} {flags}"));
        found.noticed("1 sample has its reads in several files, which are read as one: s (s_");
        assert_eq!(found.stdout, joined.stdout.replace("stdin", "s"), "{files}");
    }
    let alone = desk.sigdb(&format!("search pair/s_R1.fq {flags}"));
    assert_ne!(
        alone.column("query_magnitude"),
        joined.column("query_magnitude")
    );
    assert_eq!(desk.search("genome.fa --db lanes").column("entry"), ["s"]);
}

#[test]
fn files_that_only_look_like_mates_stay_apart() {
    let (desk, genome) = desk(1_000);
    let write = |path: String, run: &str, mate| desk.write(&path, reads(&genome, run, mate, 5, 0));
    for number in [1, 2] {
        let run = &format!("run{number}:");
        let assembly = format!("assemblies/iso_{number}.fa");
        desk.write_fasta(&assembly, [("contig_1", &genome)]);
        write(format!("single/iso_{number}.fq"), run, 1);
        write(format!("twice/s_R{number}.fq"), "r", number);
        write(format!("soils/s_R{number}.fq"), run, 1);
        write(format!("plate/p_1_00{number}.fq"), run, 1);
        write(format!("firsts/p_{number}.fq"), "r", 1);
        write(format!("parts/run_R1_0{number}7.fq"), "r", 1);
        for (folder, start) in [("counted", ""), ("worded", "read_")] {
            let reads = (1..6).map(|read| fastq(format!("{start}{read}"), &genome[..100]));
            desk.write(&format!("{folder}/p_{number}.fq"), String::from_iter(reads));
        }
        for mate in [1, 2] {
            write(format!("runs/{number}/s_R{mate}.fq"), "r", mate);
            write(format!("mice/m_R{number}_{mate}.fq"), run, mate);
        }
    }
    for number in [1, 2, 3] {
        write(format!("replicates/s_R{number}.fq"), "r", 1);
    }
    desk.shell("gzip -k twice/s_R1.fq");
    for (folder, samples, told) in [
        ("assemblies", "iso_1.fa iso_2.fa", false),
        ("single", "iso_1.fq iso_2.fq", true),
        ("runs", "1/s 2/s", false),
        ("firsts", "p_1.fq p_2.fq", true),
        ("parts", "run_R1_017.fq run_R1_027.fq", true),
        ("counted", "p_1.fq p_2.fq", true),
        ("worded", "p_1.fq p_2.fq", true),
        ("mice", "m_R1 m_R2", false),
        ("soils", "s_R1.fq s_R2.fq", true),
        ("plate", "p_1_001.fq p_1_002.fq", false),
        ("replicates", "s_R1.fq s_R2.fq s_R3.fq", false),
        ("twice", "s_R1.fq s_R1.fq.gz s_R2.fq", true),
    ] {
        let found = desk.search(&format!("{folder} --db genome.fa"));
        assert_eq!(found.column("query").join(" "), samples);
        assert_eq!(
            found.stderr.contains("named as mates, but read apart"),
            told,
            "{folder}"
        );
    }
}

#[test]
fn the_querier_is_told_which_min_count_suits() {
    let (desk, genome) = desk(20_000);
    desk.write("deep.fq", reads(&genome, "r", 1, 12_000, 100));
    let search = |flags: &str| desk.search(&format!("deep.fq --db genome.fa {flags}"));
    search("").noticed("of its k-mers are errors, which lower its scores; give --min-count 3");
    search("--min-count 47").noticed("of the true ones; give --min-count 3");
    let suited = search("--min-count 3");
    assert!(suited.stderr.is_empty() && suited.matches()[0]["jaccard"].as_f64() > Some(0.97));

    desk.write("clean.fq", reads(&genome, "r", 1, 2_000, 0));
    desk.write("shallow.fq", reads(&genome, "r", 1, 100, 100));
    // Of these k-mers a few more are seen once than twice, and most three times.
    let few = [&genome[..1_000], &genome[300..1_000], &genome[500..1_000]];
    let few = few.map(|read| fastq("r", read));
    desk.write("few.fq", few.concat());
    for file in ["clean.fq", "shallow.fq", "few.fq"] {
        assert_eq!(desk.search(&format!("{file} --db genome.fa")).stderr, "");
    }
    desk.search("shallow.fq --db genome.fa --min-count 2")
        .noticed("too shallow");
}

#[test]
fn reads_among_the_entries_count_by_their_genome_and_are_named_if_they_set_scaled() {
    let (desk, genome) = desk(20_000);
    desk.write("clean.fq", reads(&genome, "r", 1, 20_000, 0));
    desk.write("noisy.fq", reads(&genome, "r", 1, 20_000, 100));
    let long = (0..900).map(|i| fastq(i, &genome[20 * i..][..2_000]));
    desk.write("long.fq", String::from_iter(long));
    let clean = desk.sigdb("index genome.fa clean.fq long.fq -o db");
    clean
        .noticed("k 15, scaled 1, filter_bits 100000")
        .did_not_notice("longest");
    desk.sigdb("index genome.fa noisy.fq -o db --replace")
        .noticed("the longest entry, noisy.fq,")
        .noticed("it is raw reads");
}

#[test]
fn reads_beside_assemblies_are_refused_for_allele_distances_since_they_may_be_another_isolate() {
    let (desk, genome) = desk(200_000);
    desk.write("reads.fq", reads(&genome, "r", 1, 5, 0));
    desk.shell("mkdir run; cp genome.fa run; samtools import -0 reads.fq -o run/reads.bam; tar -caf run.tgz genome.fa reads.fq");
    for (input, reason) in [
        ("run", "reads.bam: these are reads (SAM or BAM)"),
        ("run.tgz", "reads.fq: these are reads (FASTQ)"),
    ] {
        desk.refused(&format!("index {input} -o db --preset outbreak"), reason);
    }
}

#[test]
fn mates_are_encrypted_to_one_file_or_into_a_folder_that_is_asked_for() {
    let (desk, genome) = desk(1_000);
    for mate in [1, 2] {
        desk.write(
            &format!("pair/s_R{mate}.fq"),
            reads(&genome, "r", mate, 5, 0),
        );
    }
    desk.shell("sigdb index genome.fa -o db; sigdb keygen --scheme lwe -o key; mkdir old");
    for (output, file) in [("q", "q"), ("old", "old/1.query"), ("new/", "new/1.query")] {
        desk.sigdb(&format!("encrypt pair --params db --key key -o {output}"));
        assert!(desk.path(file).is_file());
    }
}
