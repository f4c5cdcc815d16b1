//! What a column's title says of it. docs/outbreaks.md states the rule for users.

use std::collections::HashMap;

use sigdb_sketch::Parameters;

use super::cell::AlleleCell;

/// The classic typing of a species has seven loci. Anything narrower is some other table.
pub(super) const FEWEST_LOCI: usize = 7;
/// So many genes' symbols show that a table names its loci so. One alone may be any word of three letters.
const FEWEST_SYMBOLS: usize = 5;
/// Titles of the column with the samples' names, the likeliest first, as [`simplified`] gives them.
/// Without any, it is the first column.
const SAMPLE: &str = "file sampleid sample samplename isolate name strain genome";
/// The words of titles that are no loci's, though their columns may hold numbers. The last line is chewBBACA's statistics.
const NOT_LOCI: &str = "st cgst wgst rst mlst cgmlst wgmlst type sequencetype cc complex clonalcomplex ct complextype hc \
    lineage sublineage cluster clusterid serotype serogroup serovar lincode scheme species \
    id isolateid labid patientid patient aliases barcode batch run plate source host age ageyr agemth sex mic \
    country continent region zip postcode latitude longitude lat lon comment comments notes \
    year month week day date collectionyear collectiondate \
    coverage depth contigs n50 length size missing targets count total score mismatches uncertainty maxmaf \
    exc inf plot lotsc niph niphem alm asm pama lnf plnf cdss";

/// What a column is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Locus,
    /// It holds what may be alleles, but its title doesn't say whether they are.
    Unplaced,
    Other,
}

/// The column whose title says that it has the samples' names.
pub(super) fn sample_column(titles: &[String]) -> Option<usize> {
    let titled = |word| titles.iter().position(|title| simplified(title) == word);
    SAMPLE.split(' ').find_map(titled)
}

/// Whether a column with this title has an isolate or a profile on each row.
pub(super) fn names_isolates(title: &str) -> bool {
    let word = simplified(title);
    SAMPLE
        .split(' ')
        .chain(["id", "st", "cgst", "rst", "key", "accession"])
        .any(|known| known == word)
}

/// The name that a locus with this title would have: without the ending of its file, which chewBBACA adds, or an
/// alias in brackets, and with `_` between words. A title that reads as a cell has none.
pub(super) fn locus_name(title: &str) -> Option<String> {
    let name = match title.split_once('(') {
        Some((name, alias)) if alias.ends_with(')') && name.ends_with(char::is_whitespace) => name,
        _ => title.strip_suffix(".fasta").unwrap_or(title),
    };
    let name = Vec::from_iter(name.split_whitespace()).join("_");
    // A name may be all hexadecimal digits, but not as many as a hash has.
    let is_word = match AlleleCell::of(name.as_bytes()) {
        AlleleCell::Hash(digits) => digits.len() < 16,
        cell => cell == AlleleCell::Text,
    };
    (is_word && Parameters::is_locus_name(&name) && name.contains(char::is_alphabetic))
        .then_some(name)
}

/// How a table's columns of calls are titled.
pub(super) struct TitleHabits {
    /// How many titles have each [`pattern`].
    patterns: HashMap<String, usize>,
    symbols: usize,
}

impl TitleHabits {
    pub(super) fn of<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let (mut patterns, mut symbols) = (HashMap::new(), 0);
        for name in names {
            *patterns.entry(pattern(name)).or_default() += 1;
            symbols += usize::from(is_symbol(name));
        }
        // EnteroBase's levels of clustering are HC0, HC2, HC5 and so on.
        patterns.remove("hc#");
        Self { patterns, symbols }
    }

    /// Whether enough titles differ from this name only in their numbers, as `lmo0001` and `lmo0002` do.
    pub(super) fn is_in_series(&self, name: &str) -> bool {
        self.patterns
            .get(&pattern(name))
            .is_some_and(|&titles| titles >= FEWEST_LOCI)
    }

    pub(super) fn has_symbols(&self) -> bool {
        self.symbols >= FEWEST_SYMBOLS
    }

    pub(super) fn role(&self, name: &str) -> Role {
        if self.is_in_series(name) {
            return Role::Locus;
        }
        let (lower, whole) = (name.to_ascii_lowercase(), simplified(name));
        let mut words = lower
            .split(|c: char| !c.is_ascii_alphabetic())
            .chain([&*whole]);
        let is_listed = |word: &str| NOT_LOCI.split(' ').any(|listed| listed == word);
        let is_year =
            |digits: &str| matches!(digits.as_bytes(), [b'1', b'9', _, _] | [b'2', b'0', _, _]);
        let mut numbers = name.split(|c: char| !c.is_ascii_digit());
        if words.any(is_listed) || SAMPLE.split(' ').any(|title| title == whole) {
            Role::Other
        } else if numbers.any(|digits| digits.len() >= 4 && !is_year(digits))
            || (self.has_symbols() && is_symbol(name))
        {
            Role::Locus
        } else {
            Role::Unplaced
        }
    }
}

/// The name in lower case, with `#` for each number. chewBBACA names a locus after the genome that it was
/// first seen in, as in `genome-protein12`, so what comes before `protein` is left off.
fn pattern(name: &str) -> String {
    let own = name.rfind("protein").map_or(name, |start| &name[start..]);
    let marked = own.chars().map(|c| {
        if c.is_ascii_digit() {
            '#'
        } else {
            c.to_ascii_lowercase()
        }
    });
    let mut pattern = Vec::from_iter(marked);
    pattern.dedup_by(|a, b| (*a, *b) == ('#', '#'));
    String::from_iter(pattern)
}

/// Whether it is a gene's symbol, perhaps with its schema's: `adk`, `gyrB`, `cpn60`, `Oxf_gltA`.
pub(super) fn is_symbol(name: &str) -> bool {
    let is_gene = |part: &str| {
        let start = part.trim_end_matches(|c: char| c.is_ascii_uppercase() || c.is_ascii_digit());
        start.len() == 3 && part.len() <= 5 && start.bytes().all(|byte| byte.is_ascii_lowercase())
    };
    let parts = || name.split(['_', '-']);
    parts().any(is_gene)
        && parts().all(|part| is_gene(part) || !part.starts_with(char::is_lowercase))
}

/// Whether a cell is one of these titles, as [`simplified`] gives them.
pub(super) fn is_titled(cell: &[u8], titles: &[&str]) -> bool {
    titles.contains(&&*simplified(&String::from_utf8_lossy(cell)))
}

/// Only its letters and digits, in lower case.
fn simplified(title: &str) -> String {
    let kept = title.matches(|c: char| c.is_ascii_alphanumeric());
    String::from_iter(kept).to_ascii_lowercase()
}
