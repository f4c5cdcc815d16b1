//! Every format, however it was saved, gives the very filter of the same sequences in FASTA.

use crate::support::*;

fn reverse_complement(bases: &str) -> String {
    let complement = |base| "TGCA".chars().nth("ACGT".find(base).unwrap()).unwrap();
    bases.chars().rev().map(complement).collect()
}

/// The same two records in each text format.
fn texts(a: &str, b: &str) -> Vec<(&'static str, String)> {
    let (records, quality) = (fasta([("a", a), ("b", b)]), "I".repeat(a.len()));
    let locus = |name, bases: &str| {
        format!(
            "LOCUS       {name} {} bp DNA\nORIGIN\n        1 {}\n//\n",
            bases.len(),
            bases.to_lowercase()
        )
    };
    let release = "GBXXX1.SEQ          Genetic Sequence Data Bank\n            January 1 2020\n\n   2 loci\n\n";
    let feature = "a\tProkka\tCDS\t1\t30\t.\t+\t0\tID=x;product=5'->3' exonuclease\n";
    let read = |name, flags, place, bases: &str| {
        format!("{name}\t{flags}\t{place}\t*\t0\t0\t{bases}\t{quality}\tRG:Z:x\n")
    };
    let unaligned = read("a", 4, "*\t0\t0\t*", a) + &read("b", 4, "*\t0\t0\t*", b);
    let place = &format!("chr\t1\t60\t{}M", a.len());
    let aligned = [
        read("a", 0, place, a),
        read("a", 256, place, &dna(a.len())),
        read("b", 16, place, &reverse_complement(b)),
        read("b", 2048, place, &dna(a.len())),
    ];
    vec![
        ("fasta", records.clone()),
        (
            "starred",
            fasta([
                ("a", format!("{}*{}", &a[..50], &a[50..])),
                ("b", format!("{b}*")),
            ]),
        ),
        (
            "fastq",
            format!("@a\tBC:Z:x\n{a}\n+\n{quality}\n@b\n{b}\n+\n{quality}\n"),
        ),
        (
            "release",
            [release, &locus("a", a), release, &locus("b", b)].concat(),
        ),
        (
            "mailed",
            [
                "Dear all,\nhere they are.\n",
                &locus("a", a),
                &locus("b", b),
            ]
            .concat(),
        ),
        (
            "gff3",
            format!(
                "##gff-version 3\n{}{}##FASTA\n{records}",
                "##sequence-region a 1 9\n".repeat(1_000),
                feature.repeat(1_000)
            ),
        ),
        ("bare-gff", format!("{feature}{records}")),
        (
            "gfa1",
            format!(
                "H\tVN:Z:1.0\nS\ta\t{a}\tDP:f:3\nL\ta\t+\tb\t-\t0M\n# note\nS\tb\t{b}\nP\tp\ta+,b-\t*\n"
            ),
        ),
        (
            "gfa2",
            format!("H\tVN:Z:2.0\nS\ta\t200\t{a}\nS\tb\t200\t{b}\n"),
        ),
        ("segments", format!("S\t1\t{a}\nS\t2\t{b}\n")),
        ("unaligned", format!("@HD\tVN:1.6\n@RG\tID:x\n{unaligned}")),
        ("headless", unaligned),
        (
            "aligned",
            format!("@SQ\tSN:chr\tLN:999\n@RG\tID:x\n{}", aligned.concat()),
        ),
    ]
}

#[test]
fn every_format_in_every_encoding_gives_the_filter_of_its_fasta() {
    let desk = Desk::new();
    for (format, text) in texts(&dna(200), &dna(200)) {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let variants: [(&str, Vec<u8>); _] = [
            ("lf", text.clone().into()),
            ("unended", text.trim_end().into()),
            (
                "spaced",
                format!("\n{}\n\n", text.replace('\n', " \n")).into(),
            ),
            ("cr", text.replace('\n', "\r").into()),
            (
                "utf16le",
                windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            ),
            (
                "utf16be",
                windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            ),
            ("windows", windows.into()),
        ];
        for (variant, bytes) in variants {
            desk.write(&format!("in/{format}.{variant}"), bytes);
        }
    }
    desk.shell(
        "for sam in aligned unaligned; do samtools view -b in/$sam.lf >in/$sam.bam; samtools view -u in/$sam.lf >in/$sam.ubam; done
         gzip -k in/*.lf; bzip2 -k in/*.cr; xz -k in/*.utf16le; zstd -q in/*.windows",
    );
    let files = desk.listing("in").len();
    // Under the paper's preset, a read on the wrong strand has other k-mers.
    for preset in ["auto", "paper"] {
        desk.sigdb(&format!("index in -o db --preset {preset}"));
        let chunk = desk.database("db").chunk(0).unwrap();
        let fasta = chunk
            .entries()
            .iter()
            .find(|entry| entry.name == "fasta.lf");
        let expected = &fasta.unwrap().filter;
        assert!(chunk.entries().len() == files && expected.magnitude() > 250);
        for entry in chunk.entries() {
            assert!(entry.filter == *expected, "{} under {preset}", entry.name);
        }
    }
}

#[test]
fn a_question_mark_is_an_unknown_base() {
    let (desk, bases) = (Desk::new(), dna(600));
    for (file, gap) in [("missing.fa", "?"), ("unknown.fa", "N")] {
        let gapped = [&bases[..300], &gap.repeat(20), &bases[320..]].concat();
        desk.write_fasta(file, [("x", gapped)]);
    }
    assert_eq!(
        desk.search("missing.fa --db unknown.fa").column("iou"),
        ["1.0"]
    );
}

#[test]
fn a_truncated_file_of_any_format_is_refused() {
    let desk = Desk::new();
    for (format, text) in texts(&dna(200), &dna(200)) {
        desk.write(format, text);
    }
    desk.shell(
        "samtools view -b unaligned >whole.bam; head -c -28 whole.bam >unended.bam
         gzip -dc whole.bam | head -c -50 | bgzip >cut.bam; head -c -50 unaligned >cut.sam; head -c -203 segments >cut.gfa",
    );
    for file in ["unended.bam", "cut.bam", "cut.sam", "cut.gfa"] {
        desk.refused(&format!("index {file} -o db"), "truncated");
    }
}

#[test]
fn in_a_folder_a_sample_that_is_not_read_is_an_error_and_what_has_no_dna_is_no_entry() {
    let desk = Desk::new();
    desk.write_fasta("in/genome.fa", [("g", dna(600))]);
    desk.write("in/genome.fa.pac", b">\x1b\xe4\0\x9c");
    desk.write(
        "in/genome.tbl",
        ">Feature g\n1\t600\tCDS\n\t\t\tinference\tab initio:Prodigal\n",
    );
    desk.write("in/core.aln", "CLUSTAL W (1.83)\n\nA  ACGT\n");
    desk.shell("samtools dict in/genome.fa >in/genome.dict; samtools faidx in/genome.fa");
    let found = desk.search("in/genome.fa --db in");
    found.noticed("5 files hold no DNA");
    assert_eq!(found.column("entry"), ["genome.fa"]);

    for content in ["Isolate 2\n>g\nACGT\n", "<html>404</html>", "\0\0\0\0"] {
        desk.write("in/second.fna", content);
        desk.refused("index in -o db", "in/second.fna: this is ");
    }
    desk.write("in/second.fna", "");
    assert_eq!(
        desk.search("in/genome.fa --db in").column("entry"),
        ["genome.fa", "second.fna"]
    );

    desk.write("in/plasmid.dna", b"\x09\0\0\0\x0eSnapGene\0\x01");
    desk.shell("tar -cf in.tar in; mkdir locked; cp in/genome.fa locked; zip -qP secret locked/more.zip in/genome.fa");
    for (command, cause) in [
        ("index in -o db", "in/plasmid.dna: this is a SnapGene file"),
        ("index in.tar -o db", "must be mended or moved away"),
        ("search in --db in/genome.fa", "export it as FASTA"),
        (
            "index locked -o db",
            "more.zip: this is a zip file with a password",
        ),
    ] {
        desk.refused(command, cause);
    }
}
