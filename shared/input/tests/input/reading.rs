//! What files read as, and what is refused.

use std::fs;
use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use sigdb_input::*;
use sigdb_sketch::{Overrides, Preset};

/// Each entry's name, and its records with a newline after each.
fn entries(collection: &Collection) -> Result<Vec<(String, String)>, ReadError> {
    let parameters = Preset::Auto.parameters(100, &Overrides::default()).unwrap();
    let mut entries = Vec::new();
    collection.sketch(&parameters, true, &|_| (), |sketch| {
        entries.push((
            sketch.name,
            String::from_utf8(sketch.records.unwrap()).unwrap(),
        ));
        Ok::<_, ReadError>(())
    })?;
    Ok(entries)
}

fn read(content: impl AsRef<[u8]>) -> Result<Vec<(String, String)>, ReadError> {
    entries(&Collection::from_bytes(
        "in",
        content.as_ref(),
        Split::Record,
    )?)
}

fn pairs(expected: &[(&str, &str)]) -> Vec<(String, String)> {
    expected
        .iter()
        .map(|&(a, b)| (a.into(), b.into()))
        .collect()
}

fn gzip(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.finish().unwrap()
}

const GENBANK: &str = "LOCUS       x  9 bp  DNA\nVERSION     a\nCOMMENT     The\n            ORIGIN of it\nORIGIN\n        1 acgtac gtn\n//\n\nLOCUS       é\nORIGIN\n 1 ttgca\n//\n";
const CLEAN: &str = ">a first\nACGTAC\nGTN\n>é\nTTGCA\n";

#[test]
fn every_spelling_of_a_file_reads_as_the_clean_one() {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        Vec::from_iter(format!("\u{feff}{CLEAN}").encode_utf16().flat_map(bytes))
    };
    let forms: [(&str, Vec<u8>); _] = [
        ("clean", CLEAN.into()),
        ("mixed case and RNA", ">a\nacguAC\nGUn\n>é\nuUgca\n".into()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        (
            "byte-order marks",
            format!("\u{feff}{}", CLEAN.replace(">é", "\u{feff}>é")).into(),
        ),
        ("UTF-16LE", utf16(u16::to_le_bytes)),
        ("UTF-16BE", utf16(u16::to_be_bytes)),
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
        ("gzip of UTF-16", gzip(utf16(u16::to_be_bytes))),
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
        let expected = pairs(&[("a", "ACGTACGTN\n"), ("é", "TTGCA\n")]);
        assert_eq!(read(content).unwrap(), expected, "{form}");
    }
}

#[test]
fn a_record_without_bases_keeps_its_place() {
    let expected = pairs(&[("a", "\n"), ("b", "ACGT\n"), ("unnamed", "\n")]);
    assert_eq!(read(">a\n>b\nACGT\n>").unwrap(), expected);
    assert_eq!(
        read("@a\n\n+\n\n@b\nACGT\n+\nIIII\n@\n+\n").unwrap(),
        expected
    );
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
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::create_dir(path("deep")).unwrap();
    fs::write(path("b.fa"), ">x\nAC\n>y\nGT\n").unwrap();
    fs::write(path("deep/a.txt"), gzip(">z\nTT\n")).unwrap();
    fs::write(path("README"), "Genomes.\n").unwrap();

    let collection = Collection::open(&[folder.path()], None).unwrap();
    assert_eq!(
        entries(&collection).unwrap(),
        pairs(&[("b.fa", "AC\nGT\n"), ("a.txt", "TT\n")])
    );
    assert_eq!(collection.passed_over(), [path("README")]);
    let survey = collection.survey(&|_| ()).unwrap();
    assert_eq!((survey.entries, survey.longest), (2, 4));

    let single = Collection::open(&[path("b.fa")], None).unwrap();
    assert_eq!(
        entries(&single).unwrap(),
        pairs(&[("x", "AC\n"), ("y", "GT\n")])
    );
}

#[test]
fn windows_overlap_by_half_and_carry_their_place() {
    let collection = Collection::from_bytes("f", b">a\nAACCGGT\n>b\nAC\n", Split::File).unwrap();
    let expected = [
        ("f:a:1-4", "AACC\n"),
        ("f:a:3-6", "CCGG\n"),
        ("f:a:4-7", "CGGT\n"),
        ("f:b:1-2", "AC\n"),
    ];
    assert_eq!(
        entries(&collection.with_windows(Some(4))).unwrap(),
        pairs(&expected)
    );
}

#[test]
fn files_with_one_name_are_told_apart_by_their_folders() {
    let folder = tempfile::tempdir().unwrap();
    for file in [
        "a/x/contigs.fa",
        "b/x/contigs.fa",
        "c/contigs.fa",
        "c/other.fa",
    ] {
        fs::create_dir_all(folder.path().join(file).parent().unwrap()).unwrap();
        fs::write(folder.path().join(file), ">x\nAC\n").unwrap();
    }
    let names = entries(&Collection::open(&[folder.path()], None).unwrap())
        .unwrap()
        .into_iter()
        .map(|entry| entry.0);
    assert_eq!(
        Vec::from_iter(names),
        [
            "a/x/contigs.fa",
            "b/x/contigs.fa",
            "c/contigs.fa",
            "other.fa"
        ]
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
        assert_eq!(
            read(text).unwrap(),
            pairs(&[("in", "ACGTACGTNACG\n")]),
            "{text}"
        );
    }
}

#[test]
fn with_many_threads_an_error_names_the_first_bad_file_and_its_line() {
    let folder = tempfile::tempdir().unwrap();
    for i in 0..200 {
        let ending = if i % 50 == 37 { "AC!T\n" } else { "" };
        fs::write(
            folder.path().join(format!("{i:03}.fa")),
            format!(">x\n{}{ending}", "ACGT\n".repeat(5_000 - i)),
        )
        .unwrap();
    }
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(16)
        .build()
        .unwrap();
    let error = threads
        .install(|| entries(&Collection::open(&[folder.path()], None).unwrap()))
        .unwrap_err();
    assert!(
        error.to_string().contains("037.fa, line 4965: '!'"),
        "{error}"
    );
}

#[test]
fn for_loci_a_gap_is_unknown_and_no_deletion() {
    let parameters = Preset::Outbreak
        .parameters(300_000, &Overrides::default())
        .unwrap();
    let file = Collection::from_bytes("in", b">x\nAC-GT*A~C\n", Split::File).unwrap();
    let mut records = None;
    let read = file.sketch(&parameters, true, &|_| (), |sketch| {
        records = sketch.records;
        Ok::<_, ReadError>(())
    });
    assert_eq!(read.map(|_| records).unwrap().unwrap(), b"ACNGTNANC\n");
}
