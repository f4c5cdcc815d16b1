//! How allele tables fit the loci of some parameters.

use std::collections::BTreeSet;

use sigdb_sketch::Parameters;

use super::titles::{Role, locus_name};
use super::{AlleleTable, caseless};
use crate::error::ReadError;

/// What of the input goes into no filter of loci, what its allele tables lack, and what may not compare.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Unused {
    /// The titles of columns that are no loci, such as `ST`.
    pub other_columns: BTreeSet<String>,
    /// Loci that a table has, and the database hasn't.
    pub unknown_loci: BTreeSet<String>,
    /// Loci that the database has, and a table hasn't. They count as missing.
    pub absent_loci: BTreeSet<String>,
    /// The tables that mark some alleles' numbers as [local](sigdb_sketch::Allele::Local).
    pub with_local_numbers: BTreeSet<String>,
}

impl Unused {
    pub(crate) fn of(tables: &[AlleleTable], parameters: &Parameters) -> Self {
        let wanted = parameters.locus_names().unwrap_or_default();
        let known = BTreeSet::from_iter(wanted.iter().map(|name| caseless(name)));
        let local = tables.iter().filter(|table| !table.local.is_empty());
        let mut unused = Self {
            with_local_numbers: local.map(|table| table.source.name()).collect(),
            ..Self::default()
        };
        for alike in tables.chunk_by(|a, b| a.columns == b.columns) {
            let columns = &alike[0].columns;
            for column in columns
                .of_calls
                .values()
                .filter(|column| !known.contains(&caseless(&column.name)))
            {
                let list = match column.role {
                    Role::Other => &mut unused.other_columns,
                    _ => &mut unused.unknown_loci,
                };
                list.insert(column.name.clone());
            }
            let absent = wanted.iter().filter(|name| columns.find(name).is_none());
            unused.other_columns.extend(columns.of_text.iter().cloned());
            unused.absent_loci.extend(absent.cloned());
        }
        unused
    }
}

/// Fails unless this table can be sketched with these parameters.
///
/// An owner sees whether a query comes. So this depends on the table's titles and on how it writes
/// alleles, and not on which alleles it has.
pub(crate) fn check_table(table: &AlleleTable, parameters: &Parameters) -> Result<(), ReadError> {
    let refuse = |reason: &str| Err(table.source.unsuited(reason));
    let Some(wanted) = parameters.allele_naming() else {
        return refuse(
            "this is an allele table, and the database was made from sequences; give assemblies",
        );
    };
    let Some(loci) = parameters.locus_names() else {
        return refuse("these parameters lack the loci's names; use what `sigdb info DB` prints");
    };
    let columns = &table.columns;
    let of_text = columns.of_text.iter().filter_map(|title| locus_name(title));
    let titled = BTreeSet::from_iter(
        columns
            .of_calls
            .keys()
            .cloned()
            .chain(of_text.map(|name| caseless(&name))),
    );
    let has_title = |locus: &&String| titled.contains(&caseless(locus));
    let (titles, matching) = (titled.len(), loci.iter().filter(has_title).count());
    if 2 * matching < loci.len() {
        return refuse(&format!(
            "this table is for another set of loci: {matching} of its {titles} match the database's {}, which start with {}; call the alleles with the same schema",
            loci.len(),
            loci[0],
        ));
    }
    match table.naming.filter(|&naming| naming != wanted) {
        None => Ok(()),
        Some(naming) => refuse(&naming.clash_with("the database's", wanted)),
    }
}
