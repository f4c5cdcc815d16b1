//! What files read as, and what is refused.

use sigdb_input::*;
use sigdb_sketch::{Overrides, Preset};

use crate::support::*;

/// The [`entries`] of one file, of which each record is one.
fn read(content: impl AsRef<[u8]>) -> Result<String, ReadError> {
    let file = Collection::from_bytes("in", content.as_ref(), Split::Record)?;
    entries(&file)
}

const GENBANK: &str = "LOCUS       x  9 bp  DNA\nVERSION     a\nCOMMENT     The\n            ORIGIN of it\nORIGIN\n        1 acgtac gtn\n//\n\nLOCUS       é\nORIGIN\n 1 ttgca\n//\n";
const CLEAN: &str = ">a first\nACGTAC\nGTN\n>é\nTTGCA\n";

#[test]
fn every_spelling_of_a_file_reads_as_the_clean_one() {
    let marked = format!("\u{feff}{CLEAN}");
    let forms: [(&str, Vec<u8>); _] = [
        ("clean", CLEAN.into()),
        ("mixed case and RNA", ">a\nacguAC\nGUn\n>é\nuUgca\n".into()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        (
            "byte-order marks",
            format!("\u{feff}{}", CLEAN.replace(">é", "\u{feff}>é")).into(),
        ),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("Latin-1", CLEAN.chars().map(|c| c as u8).collect()),
        (
            "blank lines",
            format!("\n \n{}", CLEAN.replace('\n', "\n\n")).into(),
        ),
        (
            "comments",
            format!("; x\n{}", CLEAN.replace('\n', "\n;GATTACA\n")).into(),
        ),
        (
            "spaces",
            CLEAN.replace('>', "> ").replace('\n', " \t\n").into(),
        ),
        ("no final newline", CLEAN.trim_end().into()),
        ("gaps", ">a\n--ACG.TAC GT-N\n>é\nTTGCA--\n".into()),
        ("missing data", ">a\nAC*GTAC~~GT?\n>é\nTTGCA*\n".into()),
        ("gzip of UTF-16", gzip(utf16(&marked, u16::to_be_bytes))),
        ("gzip twice", gzip(gzip(CLEAN))),
        ("GenBank", GENBANK.into()),
        ("GenBank with CRLF", GENBANK.replace('\n', "\r\n").into()),
        ("EMBL", "ID   a; linear; DNA; 9 BP.\nXX\nDE   SQ cat\nSQ   Sequence 9 BP;\n     acgtac gtn    9\n//\nID   é\nSQ\n  ttgca 5\n//".into()),
        ("gzip", gzip(CLEAN)),
        (
            "two gzip streams",
            [gzip(&CLEAN[..12]), gzip(&CLEAN[12..])].concat(),
        ),
        (
            "FASTQ",
            "@a x\nACGTACGTN\n+\n@IIIIIIII\n@é\nTTGCA\n+é\n;+III\n\n".into(),
        ),
        (
            "wrapped FASTQ",
            "@a\nACGTA\nCGTN\n+\nIIIII\n@III\n@é\nTTGCA\n+\nIIIII".into(),
        ),
    ];
    for (form, content) in forms {
        assert_eq!(read(content).unwrap(), "a=ACGTACGTN é=TTGCA", "{form}");
    }
}

#[test]
fn a_record_without_bases_keeps_its_place() {
    for content in [">a\n>b\nACGT\n>", "@a\n\n+\n\n@b\nACGT\n+\nIIII\n@\n+\n"] {
        assert_eq!(read(content).unwrap(), "a= b=ACGT unnamed=");
    }
}

#[test]
fn a_bad_file_is_refused_with_its_name_and_line() {
    let whole = gzip(CLEAN);
    let cases: [(&[u8], &str); _] = [
        (b"name,length\n", "in: this is not FASTA"),
        (b">a\r\nACGT\r\nAC#T\r\n", "in, line 3: '#' can't stand"),
        (
            ">a\nAC–GT\n".as_bytes(),
            "in, line 2: '–' (U+2013) can't stand",
        ),
        (b">a\nAC\x96GT\n", "in, line 2: '–' (U+2013) can't stand"),
        (b">a\nACGT>b\nACGT\n", "in, line 2: '>' stands inside"),
        (
            b">a\nACGT\n>b\nMKLVEQFPILSTG\n",
            "in, line 3: this record is protein",
        ),
        (b"@a\nACGT\n+\nIII", "in, line 1: this record's quality"),
        (
            b"1 ACGTACGTAC\n2 ACGTACGTAC\n",
            "in, line 2: position 2 doesn't follow",
        ),
        (
            b"LOCUS   x 20 bp\nORIGIN\n 1 acgtacgtac\n//\n",
            "in, line 1: this record has fewer bases",
        ),
        (
            b">\0a\0\n\0A\0",
            "in: this is UTF-16 with no byte-order mark",
        ),
        (b"A cat sat.\n", "in: this is not FASTA"),
        (
            b"MKLVEQFPILSTGAAKRLLEQ\n",
            "in, line 1: this record is protein",
        ),
        (
            b"LOCUS   p 12 aa\nORIGIN\n 1 mklveqfpil st\n//\n",
            "in, line 1: this record is protein",
        ),
        (b"ACGTACGT\nfrom the lab\n", "in, line 2: 'F' is no base"),
        (
            &GENBANK.as_bytes()[..GENBANK.len() - 4],
            "in, line 9: this record has no '//'",
        ),
        (b"@a\nACGT\n", "in, line 2: the file ends"),
        (
            b"@a\nACGT\n+\nIIII\nACGT\n",
            "in, line 5: a FASTQ record should start",
        ),
        (&whole[..whole.len() - 3], "in: its gzip data is truncated"),
    ];
    for (content, expected) in cases {
        let message = read(content).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn a_folder_gives_an_entry_per_file_and_a_single_file_one_per_record() {
    let folder = folder_of(&[
        ("b.fa", ">x\nAC\n>y\nGT\n".into()),
        ("deep/a.txt", gzip(">z\nTT\n")),
        ("README", "Genomes.\n".into()),
    ]);
    let collection = Collection::open(&[&folder], None).unwrap();
    assert_eq!(entries(&collection).unwrap(), "b.fa=AC+GT a.txt=TT");
    assert_eq!(collection.passed_over(), [folder.path().join("README")]);
    let survey = collection.survey(&|_| ()).unwrap();
    assert_eq!((survey.entries, survey.longest), (2, 4));

    let single = Collection::open(&[folder.path().join("b.fa")], None).unwrap();
    assert_eq!(entries(&single).unwrap(), "x=AC y=GT");
}

#[test]
fn windows_overlap_by_half_and_carry_their_place() {
    let collection = open(">a\nAACCGGT\n>b\nAC\n").unwrap();
    assert_eq!(
        entries(&collection.with_windows(Some(4))).unwrap(),
        "in:a:1-4=AACC in:a:3-6=CCGG in:a:4-7=CGGT in:b:1-2=AC"
    );
}

#[test]
fn files_with_one_name_are_told_apart_by_their_folders() {
    let paths = [
        "a/x/contigs.fa",
        "b/x/contigs.fa",
        "c/contigs.fa",
        "c/other.fa",
    ];
    let folder = folder_of(&paths.map(|path| (path, ">x\nAC\n")));
    assert_eq!(
        entries(&Collection::open(&[&folder], None).unwrap()).unwrap(),
        "a/x/contigs.fa=AC b/x/contigs.fa=AC c/contigs.fa=AC other.fa=AC"
    );
}

#[test]
fn a_bare_sequence_reads_with_or_without_numbers_and_spaces() {
    for text in [
        "ACGTACGTNACG",
        "# pasted\nACGTAC\u{a0}GTNACG",
        "acgtac\r\ngtnacg\r\n",
        "ACGTACGTNA 10\nCG 20\n",
        "1. ACGTA CG\n8. TNA CG12\n",
        "ORIGIN\n     1 acgtacgtna\n    11 cg\n//\n",
        "    10\nACGUA CGUNA  10\nCG 12",
    ] {
        assert_eq!(read(text).unwrap(), "in=ACGTACGTNACG", "{text}");
    }
}

#[test]
fn with_many_threads_an_error_names_the_first_bad_file_and_its_line() {
    let file = |i: usize| {
        let ending = if i % 50 == 37 { "AC!T\n" } else { "" };
        let content = format!(">x\n{}{ending}", "ACGT\n".repeat(5_000 - i));
        (format!("{i:03}.fa"), content)
    };
    let folder = folder_of(&Vec::from_iter((0..200).map(file)));
    let threads = rayon::ThreadPoolBuilder::new().num_threads(16).build();
    let read = || entries(&Collection::open(&[&folder], None).unwrap());
    let error = threads.unwrap().install(read).unwrap_err();
    assert_says(error, "037.fa, line 4965: '!'");
}

#[test]
fn for_loci_a_gap_is_unknown_and_no_deletion() {
    let parameters = Preset::Outbreak.parameters(300_000, &Overrides::default());
    let file = open(">x\nAC-GT*A~C\n").unwrap();
    let sketch = sketches(&file, &parameters.unwrap()).unwrap().remove(0);
    assert_eq!(sketch.records.unwrap(), b"ACNGTNANC\n");
}
