//! Telling an allele table's loci from its other columns by their titles.

use super::cell::Cell;
use crate::loci::Panel;

/// Titles of the column with the samples' names, the likeliest first, as [`simplified`] gives them.
/// Without any, it is the first column.
pub(super) const SAMPLE: &[&str] = &[
    "file",
    "sampleid",
    "sample",
    "samplename",
    "isolate",
    "name",
    "strain",
    "genome",
];
/// One-word titles of columns that may hold numbers, or nothing, and are no loci. The last line is
/// from chewBBACA's table of statistics.
const NOT_LOCI: &[&str] = &[
    "st",
    "cgst",
    "wgst",
    "rst",
    "mlst",
    "cgmlst",
    "sequencetype",
    "cc",
    "clonalcomplex",
    "ct",
    "complextype",
    "lineage",
    "sublineage",
    "cluster",
    "clusterid",
    "serotype",
    "serogroup",
    "serovar",
    "lincode",
    "id",
    "isolateid",
    "labid",
    "patientid",
    "aliases",
    "barcode",
    "batch",
    "run",
    "scheme",
    "species",
    "source",
    "host",
    "country",
    "continent",
    "region",
    "latitude",
    "longitude",
    "comment",
    "comments",
    "notes",
    "year",
    "month",
    "week",
    "day",
    "date",
    "collectionyear",
    "collectiondate",
    "age",
    "ageyr",
    "agemth",
    "sex",
    "coverage",
    "contigs",
    "n50",
    "length",
    "missing",
    "exc",
    "inf",
    "plot3",
    "plot5",
    "lotsc",
    "niph",
    "niphem",
    "alm",
    "asm",
    "pama",
    "lnf",
];

/// The title without what tools add to a locus's name: chewBBACA the ending of its file, and others
/// an alias in brackets.
pub(super) fn locus_name(title: &str) -> Option<String> {
    let name = match title.split_once(" (") {
        Some((name, alias)) if alias.ends_with(')') => name,
        _ => title.strip_suffix(".fasta").unwrap_or(title),
    };
    let word = simplified(name);
    // EnteroBase's levels of clustering are HC0, HC2, HC5 and so on.
    let level = word.strip_prefix("hc").is_some_and(|level| {
        level.parse::<u16>().is_ok() && !level.starts_with("00") && !name.contains('_')
    });
    let other = level || NOT_LOCI.contains(&word.as_str()) || SAMPLE.contains(&word.as_str());
    // A name may be all hexadecimal digits, but not as many as a hash has.
    let is_word = match Cell::of(name.as_bytes()) {
        Cell::Hash(digits) => digits.len() < 16,
        cell => cell == Cell::Text,
    };
    let titled = is_word && Panel::is_name(name) && name.contains(char::is_alphabetic);
    (titled && !other).then(|| name.to_owned())
}

/// Only its letters and digits, in lower case.
pub(super) fn simplified(title: &str) -> String {
    title
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .map(|c| c.to_ascii_lowercase())
        .collect()
}
