//! The formats that people most often give by mistake. Each is known only to be named, with the way out.

use super::letters::{is_number, words};
use crate::content::{FileContent, LOCKED, OFFICE};
use crate::error::ReadError;
use crate::file::Start;
use crate::table::has_numbers;

/// What a file is, the way out, and how to know it.
type Unread = (&'static str, &'static str, fn(&Start<'_>) -> bool);

/// These may well hold a sample.
#[rustfmt::skip]
const UNREAD: &[Unread] = &[
    ("a CRAM file", "convert it with `samtools fastq`", |s| s.begins(b"CRAM\x02") || s.begins(b"CRAM\x03")),
    ("an SRA file", "convert it with `fasterq-dump`", |s| s.begins("NCBI.sra")),
    ("a Sanger trace (AB1)", "export it as FASTA or FASTQ", |s| s.begins("ABIF")),
    ("a SnapGene file", "export it as FASTA or GenBank", |s| s.begins(b"\x09\0\0\0\x0eSnapGene")),
    ("a 7z or RAR archive", "unpack it, or pack it as a zip or a tar", |s| s.begins(b"7z\xbc\xaf") || s.begins(b"Rar!\x1a")),
    ("UTF-16 with no byte-order mark", "save it as UTF-8", is_utf16),
    ("rich text (RTF)", "save it as plain text", |s| s.begins("{\\rtf")),
];

/// These lie in many a folder of genomes, and seldom hold another.
#[rustfmt::skip]
const BYSTANDERS: &[Unread] = &[
    ("an alignment", "save it as FASTA, as `seqret -osformat fasta` does", is_alignment),
    ("a file of variants (VCF)", "apply them to their reference with `bcftools consensus`", |s| s.begins("##fileformat=VCF")),
    (OFFICE.0, OFFICE.1, |s| s.begins(b"\xd0\xcf\x11\xe0") || s.begins("%PDF-")),
    ("a report, or an allele table with no header or no rows", "an allele table needs a row of titles that names 7 loci or more, and isolates under it", has_numbers),
    ("a web page", "if a download gave it, download the sequences again", |s| has_title(s, "<!DOCTYPE html") || has_title(s, "<html")),
];

/// Whether a sample may be lost if a file that is `what` is passed over.
pub(crate) fn may_be_sample(what: &str) -> bool {
    what == LOCKED.0 || UNREAD.iter().any(|format| format.0 == what)
}

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let found = UNREAD.iter().chain(BYSTANDERS).find(|(.., is)| is(start));
    Ok(found.map(|&(what, way_out, _)| start.unread((what, way_out))))
}

fn is_utf16(start: &Start<'_>) -> bool {
    let pairs = || start.bytes.as_chunks().0.iter().take(16);
    pairs().len() > 1
        && (pairs().all(|pair| matches!(pair, [1..0x80, 0]))
            || pairs().all(|pair| matches!(pair, [0, 1..0x80])))
}

/// Whether its text starts so, in any case.
fn has_title(start: &Start<'_>, title: &str) -> bool {
    let text = start.bytes.trim_ascii_start().get(..title.len());
    text.is_some_and(|text| text.eq_ignore_ascii_case(title.as_bytes()))
}

/// An alignment must be known, or its rows could pass for the lines of one bare sequence.
fn is_alignment(start: &Start<'_>) -> bool {
    let titles = ["CLUSTAL ", "# STOCKHOLM", "#NEXUS", "#MEGA", "##maf"];
    titles.iter().any(|title| has_title(start, title)) || is_phylip(start)
}

/// It starts with the number of sequences and their length, where a ruler of positions has 1 or tens.
fn is_phylip(start: &Start<'_>) -> bool {
    let counts = Vec::from_iter(words(start.first()));
    let has_label = |line| {
        let mut lengths = words(line).map(<[u8]>::len);
        matches!((lengths.next(), lengths.next()), (Some(label), Some(bases)) if label != bases)
    };
    match (&counts[..], start.lines().nth(1)) {
        ([count, length], Some(line)) if is_number(count) && is_number(length) => {
            has_label(line) || !(*count == b"1" || count.ends_with(b"0"))
        }
        _ => false,
    }
}
