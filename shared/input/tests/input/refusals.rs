//! What is not read is named for what it is, and never misread.

use sigdb_input::*;

use crate::support::*;

const A: &str = "GATTACAGATCCGATGCATGCCGTAAGCTA";
const B: &str = "TTGACCGGTAACGTTAGCCATGGCATCGAT";

#[test]
fn labelled_sequences_are_never_read_as_one() {
    let tens = |bases: &str| [&bases[..10], &bases[10..20], &bases[20..]].join(" ");
    for table in [
        format!("A1\t{A}\nB2\t{B}\n"),
        format!("A1\t{A}\n"),
        format!("CAT\t{A}\nRAT\t{B}\n"),
        format!("CAT {A}\nRAT {B}\n"),
        format!("CAT  {}\nRAT  {}\n", tens(A), tens(B)),
        format!("H1N1 {}\nH3N2 {}\n", tens(A), tens(B)),
        format!("{A}\tA1\n{B}\tB2\n"),
        format!("{A}\tCAT\n{B}\tRAT\n"),
        format!("{A}\t{B}\n"),
        format!("A {}\nB {}\n", tens(A), tens(B)),
        format!("{A} A\n{B} B\n"),
        format!("562.1001\t{A}\n562.1002\t{B}\n"),
        format!("2024-001 {A}\n2024-002 {B}\n"),
        format!("20240100002\t{A}\n"),
        format!("1. {A}\n2. {B}\n"),
        format!("{A}\t0.1\n{B}\t0.2\n"),
        format!("CAT {}\nRAT {}\n", &A[..18], &B[..18]),
        format!("CAT {A}\n{A}\nRAT {B}\n{B}\n"),
        format!("{A} 5\n{B} 7\n"),
        format!("1\t{A}\n2\t{B}\n"),
        format!("1\n{A}\n2\n{B}\n"),
        format!("A1\n{A}\nB2\n{B}\n"),
        format!("CAT\n{A}\nRAT\n{B}\n"),
        format!("{A}\nB2\n{B}\n"),
        format!("isolate_1\t{A}\nisolate_2\t{B}\n"),
        format!("name,sequence\nA1,{A}\nB2,{B}\n"),
    ] {
        let message = refusal(&table);
        assert!(message.contains("a '>' header"), "{table}: {message}");
    }
    for phylip in [
        format!(" 2 30\nA1        {A}\nB2        {B}\n"),
        format!("2 30\nCATCATCATA{A}\nRATRATRATA{B}\n"),
        format!("10 30\nCAT {}\n", tens(A)),
    ] {
        assert!(refusal(&phylip).contains("an alignment"), "{phylip}");
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_the_way_out() {
    let cases: [(&[u8], &str, &str); _] = [
        (b"\x89HDF\r\n\x1a\n", "is not FASTA", "save it as FASTA"),
        (b"CRAM\x03\x01", "a CRAM file", "samtools fastq"),
        (
            b"\x09\0\0\0\x0eSnapGene\0\x01",
            "a SnapGene file",
            "export it as FASTA",
        ),
        (b"{\\rtf1\\ansi >q\\\nACGT}", "rich text", "plain text"),
        (
            b"##fileformat=VCFv4.2\n#CHROM\tPOS\n",
            "variants",
            "bcftools consensus",
        ),
        (
            b"\n<!doctype HTML><title>404</title>",
            "a web page",
            "download",
        ),
        (
            b"S\t1\t*\tLN:i:5000\n",
            "a GFA without its sequences",
            "FASTA",
        ),
        (b"7z\xbc\xaf\x27\x1c", "a 7z or RAR archive", "unpack it"),
        (
            b"##gff-version 3\nc\t.\tCDS\t1\t9\t.\t+\t0\tID=x\n",
            "no ##FASTA part",
            "FASTA file",
        ),
    ];
    let alignments: [&[u8]; _] = [
        b"CLUSTAL W (1.83)\n\nA  ACGT\n",
        b"# STOCKHOLM 1.0\nA ACGT\n//\n",
        b"#nexus\nbegin data;\n",
    ];
    let alignments = alignments.map(|content| (content, "an alignment", "save it as FASTA"));
    for (content, what, way_out) in cases.into_iter().chain(alignments) {
        assert_says(refusal(content), what);
        assert_says(refusal(content), way_out);
    }
}

#[test]
fn a_sample_sheet_is_told_from_a_list_of_paths() {
    for rows in ["one\tq.fa\n", "sample,path\none,q.fa\n"] {
        let folder = folder_of(&[("sheet", rows), ("q.fa", &format!(">q\n{A}\n"))]);
        let opened = Collection::open(&[folder.path().join("sheet")], None);
        assert_says(opened.err().unwrap(), "one path on each line");
    }
}

#[test]
fn a_short_first_word_or_line_alone_is_no_label() {
    for text in [
        format!("ATG {A}{B}\n"),
        format!("ATG\n{A}\n{B}\n"),
        format!("ATG {A}\n{B}\n"),
    ] {
        let file = Collection::from_bytes("in", text.as_bytes(), Split::Record).unwrap();
        assert_eq!(file.survey(&|_| ()).unwrap().longest, 63, "{text}");
    }
}
