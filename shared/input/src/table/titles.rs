//! Telling an allele table's loci from its other columns by their titles.

use sigdb_sketch::Parameters;

use super::cell::AlleleCell;

/// The classic typing of a species has seven loci. Anything narrower is some other table.
pub(super) const FEWEST_LOCI: usize = 7;
/// Titles of the column with the samples' names, the likeliest first, as [`simplified`] gives them.
/// Without any, it is the first column.
const SAMPLE: &[&str] = &[
    "file",
    "sampleid",
    "sample",
    "samplename",
    "isolate",
    "name",
    "strain",
    "genome",
];
/// One-word titles of columns that may hold numbers, or nothing, and are no loci. Those from `exc`
/// on are in chewBBACA's table of statistics.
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

/// The column whose title says that it has the samples' names.
pub(super) fn sample_column(titles: &[String]) -> Option<usize> {
    let titled = |word: &&str| titles.iter().position(|title| simplified(title) == *word);
    SAMPLE.iter().find_map(titled)
}

/// The columns that may be loci, with those loci's names.
///
/// No list has every title that people give to numbers, such as `Postcode`. So where most names look
/// like a locus's, the ordinary words among them are left out.
pub(super) fn loci(titles: &[String], sample: usize) -> Vec<(usize, String)> {
    let named = |(column, title): (usize, &String)| Some((column, locus_name(title)?));
    let mut loci = Vec::from_iter(titles.iter().enumerate().filter_map(named));
    loci.retain(|&(column, _)| column != sample);
    let is_typical = |(_, name): &(usize, String)| looks_like_a_locus(name);
    let typical = loci.iter().filter(|locus| is_typical(locus)).count();
    if typical >= FEWEST_LOCI && 2 * typical > loci.len() {
        loci.retain(is_typical);
    }
    loci
}

/// Whether it has a digit, as `SACOL0001` has, or is a gene's symbol: `adk`, `gyrB`, `Oxf_gltA`.
pub(super) fn looks_like_a_locus(name: &str) -> bool {
    let is_symbol = |part: &str| {
        let start = part.trim_end_matches(|c: char| c.is_ascii_uppercase());
        start.len() == 3 && part.len() <= 5 && start.bytes().all(|byte| byte.is_ascii_lowercase())
    };
    let fits = |part: &str| is_symbol(part) || part.starts_with(char::is_uppercase);
    let parts = || name.split(['_', '-']);
    name.contains(|c: char| c.is_ascii_digit()) || (parts().any(is_symbol) && parts().all(fits))
}

/// The title without what tools add to a locus's name: chewBBACA the ending of its file, and others
/// an alias in brackets.
fn locus_name(title: &str) -> Option<String> {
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
    let is_word = match AlleleCell::of(name.as_bytes()) {
        AlleleCell::Hash(digits) => digits.len() < 16,
        cell => cell == AlleleCell::Text,
    };
    let titled = is_word && Parameters::is_locus_name(name) && name.contains(char::is_alphabetic);
    (titled && !other).then(|| name.to_owned())
}

/// Only its letters and digits, in lower case.
fn simplified(title: &str) -> String {
    let kept = title.matches(|c: char| c.is_ascii_alphanumeric());
    String::from_iter(kept).to_ascii_lowercase()
}
