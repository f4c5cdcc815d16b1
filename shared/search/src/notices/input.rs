//! Notices of how the input was read, which are the same for entries and for queries.

use std::collections::HashSet;

use sigdb_input::{Collection, Mates, ReadError};
use sigdb_report::count;
use sigdb_sketch::Parameters;

use crate::NoticeKind;
use crate::notices::{Examples, Listener};

/// Says which files in folders and archives are passed over, and which files are read together.
pub(crate) fn notice_files(collection: &Collection, listener: &Listener) {
    for (paths, one, many) in [
        (
            collection.passed_over(),
            "file holds no DNA in a format that sigdb reads, and is passed over",
            "files hold no DNA in a format that sigdb reads, and are passed over",
        ),
        (
            collection.tables_passed_over(),
            "allele table is passed over for the sequences in its folder (give its own path to use it)",
            "allele tables are passed over for the sequences in their folder (give their own paths to use them)",
        ),
    ] {
        let passed_over = Examples::from_iter(paths.iter().map(|path| path.display()));
        passed_over.tell(listener, NoticeKind::LeftOut, one, many);
    }
    // Each format is advised on once.
    let mut told = HashSet::new();
    let is_new = |error: &&ReadError| !matches!(error, ReadError::Unread { what, .. } if !told.insert(*what));
    for error in collection.unread().iter().filter(is_new) {
        listener.notice(NoticeKind::LeftOut, error);
    }
    Examples::from_iter(collection.archives().iter().map(|path| path.display())).tell(
        listener,
        NoticeKind::Grouped,
        "archive in a folder is read too",
        "archives in folders are read too",
    );

    let [mut joined, mut apart] = <[Examples; 2]>::default();
    for Mates { sample, files, .. } in collection.mates() {
        let names = files
            .iter()
            .map(|path| path.file_name().unwrap_or_default().to_string_lossy());
        let names = Vec::from_iter(names).join(" + ");
        match sample {
            Some(sample) => joined.push(format_args!("{sample} ({names})")),
            None => apart.push(names),
        }
    }
    joined.tell(
        listener,
        NoticeKind::Grouped,
        "sample has its reads in several files, which are read as one",
        "samples have their reads in several files, which are read as one",
    );
    let why = "named as mates, but read apart since their reads' names or their numbers don't show that they are (join true mates with cat)";
    apart.tell(
        listener,
        NoticeKind::Grouped,
        &format!("set of files is {why}"),
        &format!("sets of files are {why}"),
    );
}

/// Says that so many sourmash sketches were passed over.
pub(crate) fn notice_other_sketches(others: u64, parameters: &Parameters, listener: &Listener) {
    if others > 0 {
        let (k, scaled) = (parameters.k(), parameters.scaled());
        let others = count(others, "other sketch is", "other sketches are");
        listener.notice(
            NoticeKind::PartlyUsed,
            format_args!("each signature's sketch of DNA with k={k} and scaled at most {scaled} is used, and {others} passed over"),
        );
    }
}

pub(crate) fn notice_skipped(place: &str, skipped: u64, listener: &Listener) {
    if skipped > 0 {
        let kmers = count(skipped, "k-mer was", "k-mers were");
        listener.notice(
            NoticeKind::PartlyUsed,
            format_args!("in {place}, {kmers} skipped for a letter other than ACGT"),
        );
    }
}

/// Whether most slots are set, so that most of those shared with any other filter are shared by chance.
pub(crate) fn overfills(magnitude: u32, parameters: &Parameters) -> bool {
    magnitude > parameters.filter_bits() / 2
}
