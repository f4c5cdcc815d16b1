//! Formats that may hold DNA and are not read. Each is known only to be named, with the way out.

use super::letters::is_number;
use crate::content::{Content, OFFICE};
use crate::error::ReadError;
use crate::file::{Start, compression};

struct Unread {
    what: &'static str,
    way_out: &'static str,
    is: fn(&Start<'_>) -> bool,
}

const fn row(what: &'static str, way_out: &'static str, is: fn(&Start<'_>) -> bool) -> Unread {
    Unread { what, way_out, is }
}

const EXPORT: &str = "export it as FASTA or GenBank";
const CONVERT: &str = "save it as FASTA, as `seqret -osformat fasta` does";
const PLAIN_TEXT: &str = "save it as plain text";
const SIG_CAT: &str = "turn it into signatures with `sourmash sig cat FILE -o signatures.zip`";
const REPACK: &str = "unpack it, or pack it as a zip or a tar";
const BASECALL: &str = "call its bases first, with Dorado, say";
const SOURCES: &str = "give the sequences that it was made from";

#[rustfmt::skip]
const UNREAD: &[Unread] = &[
    row("UTF-16 with no byte-order mark", "save it as UTF-8", |s| matches!(s.bytes[..], [1..0x80, 0, 1..0x80, 0, ..] | [0, 1..0x80, 0, 1..0x80, ..])),
    row("a CRAM file", "convert it with `samtools fastq`", |s| s.begins(b"CRAM\x02") || s.begins(b"CRAM\x03")),
    row("an SRA file", "convert it with `fasterq-dump`", |s| s.begins("NCBI.sra")),
    row("a POD5 file of raw signal", BASECALL, |s| s.begins(b"\x8bPOD\r\n")),
    row("an HDF5 file, such as FAST5", BASECALL, |s| s.begins(b"\x89HDF\r\n")),
    row("a Sanger trace (AB1)", "export it as FASTA or FASTQ", |s| s.begins("ABIF")),
    row("an SFF file", "convert it with `sff2fastq`", |s| s.begins(b".sff\0")),
    row("a 2bit file", "convert it with `twoBitToFa`", |s| s.begins(b"\x43\x27\x41\x1a") || s.begins(b"\x1a\x41\x27\x43")),
    row("a SnapGene file", EXPORT, |s| s.begins(b"\x09\0\0\0\x0eSnapGene")),
    row("a Clustal alignment", CONVERT, |s| has_title(s, "CLUSTAL ") || has_title(s, "MUSCLE (")),
    row("a Stockholm alignment", CONVERT, |s| has_title(s, "# STOCKHOLM")),
    row("a NEXUS file", CONVERT, |s| has_title(s, "#NEXUS")),
    row("a MEGA file", CONVERT, |s| has_title(s, "#MEGA")),
    row("an MSF alignment", CONVERT, |s| has_title(s, "!!NA_MULTIPLE") || has_title(s, "PileUp")),
    row("a MAF alignment", SOURCES, |s| has_title(s, "##maf")),
    row("a PHYLIP alignment", CONVERT, is_phylip),
    row("a sourmash SBT index", SIG_CAT, |s| s.begins("{") && s.has("\"storage\"") && s.has("\"factory\"")),
    row("a sourmash LCA database", SIG_CAT, |s| s.begins("{") && s.has("\"sourmash_lca\"")),
    row("a Mash sketch", SOURCES, is_mash),
    row("rich text (RTF)", PLAIN_TEXT, |s| s.begins("{\\rtf")),
    row("a Git LFS pointer", "fetch the file itself with `git lfs pull`", |s| s.begins("version https://git-lfs")),
    row("a 7z archive", REPACK, |s| s.begins(b"7z\xbc\xaf")),
    row("a RAR archive", REPACK, |s| s.begins(b"Rar!\x1a")),
    row("compressed with lz4, lzip or compress", "decompress it", |s| s.begins(b"\x04\x22\x4d\x18") || s.begins(b"LZIP\x01") || s.begins(b"\x1f\x9d")),
    row("a file that is compressed over three times", "decompress it", |s| compression::is_compressed(&s.bytes)),
];

/// These lie in many a folder of genomes, and seldom hold another.
#[rustfmt::skip]
const BYSTANDERS: &[Unread] = &[
    row("a file of variants (VCF or BCF)", "apply them to their reference with `bcftools consensus`", |s| s.begins("##fileformat=VCF") || s.begins(b"BCF\x02")),
    row("an SQLite database", "if it is sourmash's, turn it into signatures with `sourmash sig cat FILE -o signatures.zip`", |s| s.begins("SQLite format 3")),
    row("a sourmash manifest", SIG_CAT, |s| s.begins("# SOURMASH-MANIFEST")),
    row("a PDF", "copy its sequences into a FASTA file", |s| s.begins("%PDF-")),
    row(OFFICE.0, OFFICE.1, |s| s.begins(b"\xd0\xcf\x11\xe0")),
    row("a web page", "if a download gave it, download the sequences again", |s| has_title(s, "<!DOCTYPE html") || has_title(s, "<html")),
    row("XML", "download or export the sequences as FASTA", |s| has_title(s, "<?xml")),
];

/// Whether a file that is `what` is worth a word of advice, if it was only found in a folder.
pub(crate) fn is_for_dna(what: &str) -> bool {
    BYSTANDERS.iter().all(|format| format.what != what)
}

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<Content>, ReadError> {
    let found = UNREAD
        .iter()
        .chain(BYSTANDERS)
        .find(|format| (format.is)(start));
    Ok(found.map(|format| start.unread((format.what, format.way_out))))
}

/// Whether its text starts so, in any case.
fn has_title(start: &Start<'_>, title: &str) -> bool {
    let text = start.bytes.trim_ascii_start().get(..title.len());
    text.is_some_and(|text| text.eq_ignore_ascii_case(title.as_bytes()))
}

/// It starts with the number of sequences and their length, where a ruler of positions has 1 or tens.
fn is_phylip(start: &Start<'_>) -> bool {
    let words = |line| <[u8]>::split(line, u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let counts = Vec::from_iter(words(start.first()));
    let has_label = |line| {
        let mut words = words(line).map(<[u8]>::len);
        words
            .next()
            .zip(words.next())
            .is_some_and(|(label, bases)| label != bases)
    };
    match (&counts[..], start.lines().nth(1)) {
        ([count, length], Some(line)) if is_number(count) && is_number(length) => {
            has_label(line) || !(*count == b"1" || count.ends_with(b"0"))
        }
        _ => false,
    }
}

/// Cap'n Proto, in which Mash writes, has no mark. So here alone the file's name has a say.
fn is_mash(start: &Start<'_>) -> bool {
    start
        .source
        .path
        .extension()
        .is_some_and(|ending| ending == "msh")
        && start.bytes.contains(&0)
}
