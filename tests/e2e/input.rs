//! The files that biologists have, written by the tools that they use.

use crate::support::*;

const SMALL: &str = "--preset paper --filter-bits 300 --key key --format tsv";

fn desk() -> Desk {
    let desk = Desk::with_sequences();
    desk.write_key();
    desk
}

/// The scores with a file as the database, and with its first record as the query.
fn scores(desk: &Desk, file: &str) -> [String; 2] {
    [
        format!("query.fa --db {file}"),
        format!("{file} --db entries.fa"),
    ]
    .map(|sides| {
        desk.output(&format!("search {sides} {SMALL}"))
            .replace(&format!("\n{file}\t"), "\n\t")
    })
}

#[test]
fn compressed_files_read_as_plain_ones_joined_or_not_and_a_truncated_one_is_named() {
    let desk = desk();
    let expected = scores(&desk, "entries.fa");
    for tool in ["gzip", "bgzip", "bzip2", "xz", "zstd"] {
        // The names say nothing of the content, and the two streams meet within a line.
        desk.shell(&format!("{tool} -c <entries.fa >one.txt; head -c 700 entries.fa | {tool} -c >two.txt; tail -c +701 entries.fa | {tool} -c >>two.txt"));
        for file in ["one.txt", "two.txt"] {
            assert_eq!(scores(&desk, file), expected, "{tool} {file}");
            let whole = desk.read(file);
            // 28 bytes is the block that ends a bgzip file.
            for lost in [1, 28, 100] {
                desk.write("cut.txt", &whole[..whole.len() - lost]);
                desk.refused(
                    "index cut.txt -o db",
                    &format!("cut.txt: its {tool} data is truncated"),
                );
            }
        }
    }
}

#[test]
fn biopythons_genbank_embl_and_fastq_read_as_its_fasta() {
    let desk = desk();
    desk.python("-m convert entries.fa");
    let expected = scores(&desk, "as.fasta");
    assert_has(&expected[0], "\te3.1\t");
    for format in ["genbank", "embl", "fastq"] {
        assert_eq!(scores(&desk, &format!("as.{format}")), expected, "{format}");
    }
}

#[test]
fn an_ncbi_download_and_a_list_of_paths_give_an_entry_per_genome() {
    let desk = desk();
    for (file, content) in [
        ("README.md", "# NCBI Datasets\n".into()),
        ("md5sum.txt", "acca0123  ncbi_dataset/data/x\n".into()),
        (
            "data/dataset_catalog.json",
            "{\"apiVersion\": \"V2\"}".into(),
        ),
        (
            "data/GCF_1/GCF_1_genomic.fna",
            format!(">a\n{}\n>b\n{}\n", dna(60), dna(60)),
        ),
        (
            "data/GCF_1/protein.faa",
            ">WP_1\nMKLVEQFPILSTGAAKRLLEQ\n".into(),
        ),
        ("data/GCF_1/genomic.gff", "##gff-version 3\n".into()),
        ("data/GCF_2/GCF_2_genomic.fna", format!(">c\n{}\n", dna(90))),
        ("data/GCF_2/empty.fna", String::new()),
    ] {
        desk.write(&format!("ncbi/{file}"), content);
    }
    let folder = desk.sigdb(&format!("search query.fa --db ncbi {SMALL}"));
    assert_eq!(folder.stdout.matches("_genomic.fna\t").count(), 2);
    folder
        .noticed("5 files hold no DNA")
        .noticed("protein.faa")
        .noticed("will match nothing: empty.fna");

    desk.write("ncbi/list.txt", "# Three genomes\r\nncbi/data/GCF_1/GCF_1_genomic.fna\r\n\r\ndata/GCF_2/GCF_2_genomic.fna\r\ndata/GCF_2/empty.fna");
    for command in [
        "sigdb search query.fa --db ncbi/list.txt",
        "find ncbi -name '*.fna' | sigdb search query.fa --db -",
    ] {
        let listed = desk.shell(&format!("{command} {SMALL}"));
        assert_eq!(listed.stdout, folder.stdout);
    }
    desk.write("typo.txt", "query.fa\nqeury.fa\n");
    desk.refused(
        "index typo.txt -o db",
        "typo.txt, line 2: there is no file qeury.fa",
    );
    desk.refused(
        "index ncbi/data/GCF_1/protein.faa -o db",
        "protein.faa, line 1: this record is protein",
    );
}

#[test]
fn a_line_of_250_million_bases_reads_as_the_wrapped_one() {
    let desk = desk();
    let line = dna(1_000);
    // A handle is a hash of every base, so the cut only saves time.
    let handle = |separator: &str| {
        desk.write(
            "big.fa",
            format!(">chr1\n{}", format!("{line}{separator}").repeat(250_000)),
        );
        desk.sigdb("index big.fa -o db --preset paper --filter-bits 300");
        desk.output("search query.fa --db db --key key --format tsv")
    };
    assert_eq!(handle(""), handle("\n"));
}

#[test]
fn empty_short_and_repeated_entries_are_named_and_shift_nothing() {
    let desk = desk();
    let search = |file| {
        desk.search(&format!(
            "query.fa --db {file} --filter-bits 2000 --key key"
        ))
    };
    let clean = desk.text("entries.fa");
    desk.write(
        "messy.fa",
        format!(">e3\n>short\nACGT\n{clean}>gaps\n{}\n", "N".repeat(30)),
    );
    let messy = search("messy.fa");
    assert!(!messy.column("entry_magnitude")[..12].contains(&"0".into()));
    assert!(
        search("entries.fa")
            .matches()
            .iter()
            .all(|found| messy.matches().contains(found))
    );
    messy.noticed("3 entries keep no k-mers and will match nothing: e3, short, gaps");
    messy.noticed("16 k-mers were skipped");

    desk.write("twice.fa", clean.repeat(2));
    let twice = search("twice.fa").matches();
    assert_eq!(twice.len(), 24);
    assert_eq!(twice[0]["entry"], "e3");
    assert_eq!(twice[1]["entry"], "e3#2");
    assert_eq!(twice[0]["iou"], twice[1]["iou"]);
}

#[test]
fn min_count_keeps_sequencing_errors_out_of_the_filter() {
    let (desk, genome) = (desk(), dna(1_000));
    desk.write("genome.fa", format!(">genome\n{genome}\n"));
    // Every k-mer is read three times without fault, beside reads that are all error.
    let reads = std::iter::repeat_n(genome, 3).chain((0..60).map(|_| dna(100)));
    desk.write(
        "reads.fq",
        String::from_iter(reads.map(|read| fastq("r", &read))),
    );
    let flags = "--db genome.fa -k 21 --filter-bits 4000 --key key";
    let search = |more| desk.search(&format!("reads.fq {flags} {more}"));

    let (noisy, clean) = (search(""), search("--min-count 2"));
    noisy
        .noticed("fills most of its filter")
        .noticed("--min-count");
    assert_eq!(clean.matches()[0]["iou"], 1.0);
    assert_eq!(clean.stderr.as_str(), "");
    desk.refused(
        "search reads.fq --db genome.fa -k 21 --min-count 4",
        "lower --min-count",
    );
}

#[test]
fn a_gene_against_a_genome_gets_a_warning_and_windows_find_its_place() {
    let (desk, genome) = (desk(), dna(60_000));
    desk.write("genome.fa", format!(">chr\n{genome}\n"));
    desk.write("gene.txt", &genome[41_100..41_900]);
    let flags = "--db genome.fa --filter-bits 5000 --key key";
    let search = |more| desk.search(&format!("gene.txt {flags} {more}"));
    search("--scaled 30")
        .noticed("too few to mean much")
        .noticed("--window");

    let found = search("--window 1500").matches();
    assert!(found[0]["entry"] == "chr:40501-42000", "{}", found[0]);
    assert!(found[0]["containment_query"] == 1.0, "{}", found[0]);
}
