//! What a sheet shows of the values that it stores. An owner judges what it publishes by what it sees: a year, say,
//! where the cell holds a date of birth. calamine reads the values, and these modules the rest.

mod ods;
mod xls;
mod xlsx;
mod xml;

use std::collections::{BTreeSet, HashSet};
use std::io::Cursor;

use calamine::{Data, Dimensions, Range, Sheets};
use ssfmt::ast::{DatePart, FormatPart};
use ssfmt::{FormatOptions, NumberFormat};

use super::rows::{SheetRow, row};

pub(super) type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// How some cells are shown.
pub(super) enum Look {
    /// By this code of Excel's, such as `yyyy` or `0000`.
    Format(String),
    /// As this text.
    Text(String),
    /// As one cell, with the first one's content.
    Merged,
    /// Their rows are hidden.
    Hidden,
}

impl Look {
    /// That of a code, unless it leaves a cell as it is.
    fn format(code: &str) -> Option<Self> {
        let is_plain = code.eq_ignore_ascii_case("general") || code == "@";
        (!is_plain).then(|| Self::Format(code.into()))
    }
}

type Looks = Vec<(Dimensions, Look)>;

fn cell(row: u32, column: u32) -> Dimensions {
    Dimensions::new((row, column), (row, column))
}

/// The looks of the sheet with this place and name.
pub(super) fn read(
    workbook: &mut Sheets<Cursor<&[u8]>>,
    bytes: &[u8],
    place: usize,
    name: &str,
) -> Result<Looks> {
    let (mut looks, merged) = match workbook {
        Sheets::Xlsx(workbook) => (
            xlsx::looks(workbook, bytes, name)?,
            workbook.merge_cells_by_sheet_name(name)?,
        ),
        Sheets::Xls(workbook) => (
            xls::looks(bytes, place)?,
            workbook.merge_cells_by_sheet_name(name)?,
        ),
        Sheets::Ods(_) => (ods::looks(bytes, name)?, Vec::new()),
        Sheets::Xlsb(_) => return Err("sigdb can't tell what an .xlsb file shows".into()),
    };
    looks.extend(merged.into_iter().map(|area| (area, Look::Merged)));
    // A merged cell has the format of its first.
    looks.sort_by_key(|(_, look)| matches!(look, Look::Merged));
    Ok(looks)
}

/// The rows that are shown, and those that are hidden.
pub(super) fn apply(values: &Range<Data>, looks: &Looks) -> Result<(Vec<SheetRow>, Vec<SheetRow>)> {
    let (Some((top, left)), Some((bottom, right))) = (values.start(), values.end()) else {
        return Ok(Default::default());
    };
    let mut texts = Vec::from_iter(
        values
            .rows()
            .map(|cells| Vec::from_iter(cells.iter().map(plain))),
    );
    let mut hidden = HashSet::new();
    let dates = values
        .cells()
        .filter(|(_, _, value)| matches!(value, Data::DateTime(_) | Data::DateTimeIso(_)));
    let mut unformatted = BTreeSet::from_iter(dates.map(|(line, column, _)| (line, column)));
    for (Dimensions { start, end }, look) in looks {
        let lines = start.0.max(top)..=end.0.min(bottom);
        let columns = start.1.max(left)..=end.1.min(right);
        if matches!(look, Look::Hidden) {
            hidden.extend(lines.map(|line| u64::from(line) + 1));
            continue;
        }
        let mut first = String::new();
        for at in lines.flat_map(|line| columns.clone().map(move |column| (line, column))) {
            let place = ((at.0 - top) as usize, (at.1 - left) as usize);
            unformatted.remove(&place);
            let (text, value) = (&mut texts[place.0][place.1], &values[place]);
            *text = match look {
                Look::Format(code) => formatted(value, code).map_err(|error| {
                    format!(
                        "row {} has a cell with the format {code}: {error}",
                        at.0 + 1
                    )
                })?,
                Look::Text(shown) => dated(value, shown),
                _ if at == *start => {
                    first.clone_from(text);
                    continue;
                }
                // It belongs to each of its rows, but only to the first of its columns.
                _ if at.1 == start.1 => first.clone(),
                _ => String::new(),
            };
        }
    }
    if let Some((line, _)) = unformatted.first() {
        return Err(format!(
            "row {} has a date in an unknown format",
            top as usize + line + 1
        )
        .into());
    }
    let rows = (u64::from(top) + 1..).zip(texts);
    let rows = rows.filter_map(|(line, cells)| row(line, cells.into_iter()));
    Ok(rows.partition(|(line, _)| !hidden.contains(line)))
}

/// A cell with no format. A formula gives its last value.
fn plain(value: &Data) -> String {
    match value {
        Data::Bool(truth) => truth.to_string().to_uppercase(),
        other => other.to_string().replace("\r\n", "\n").replace('\r', "\n"),
    }
}

/// A date that is shown with its day, month and year is given in ISO 8601, whose order no country changes.
fn formatted(value: &Data, code: &str) -> Result<String> {
    let (format, mut options) = (NumberFormat::parse(code)?, FormatOptions::default());
    let number = match value {
        Data::Int(number) => *number as f64,
        Data::Float(number) => *number,
        Data::DateTime(time) => {
            if *time
                == calamine::ExcelDateTime::new(
                    time.as_f64(),
                    calamine::ExcelDateTimeType::DateTime,
                    true,
                )
            {
                options.date_system = ssfmt::DateSystem::Date1904;
            }
            time.as_f64()
        }
        Data::String(_) => return Ok(format.format_text(&plain(value), &options)),
        // Some programs store a date as text, which its format applies to all the same.
        Data::DateTimeIso(_) => return Err("its date is stored as text".into()),
        other => return Ok(plain(other)),
    };
    let parts = format
        .sections()
        .iter()
        .take(1)
        .flat_map(|section| &section.parts);
    let shows = |wanted: &[DatePart]| {
        parts
            .clone()
            .any(|part| matches!(part, FormatPart::DatePart(part) if wanted.contains(part)))
    };
    use DatePart::*;
    let is_whole_date = shows(&[Year2, Year3, Year4])
        && shows(&[Month, Month2, MonthAbbr, MonthFull])
        && shows(&[Day, Day2]);
    let iso = match () {
        _ if !is_whole_date => return Ok(format.format(number, &options)),
        _ if shows(&[Second, Second2]) => r#"yyyy-mm-dd"T"hh:mm:ss"#,
        _ if shows(&[Minute, Minute2]) => r#"yyyy-mm-dd"T"hh:mm"#,
        _ => "yyyy-mm-dd",
    };
    Ok(ssfmt::format(number, iso, &options)?)
}

/// The same for a cell whose shown text is stored beside its value.
fn dated(value: &Data, shown: &str) -> String {
    let words = shown.split(|c: char| !c.is_alphanumeric());
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    let shows = |day: &str| {
        words
            .iter()
            .any(|word| word.trim_start_matches('0') == day.trim_start_matches('0'))
    };
    match value {
        Data::DateTimeIso(time)
            if words.len() == 3 && !shown.contains(':') && time.get(8..10).is_some_and(shows) =>
        {
            time[..10].into()
        }
        _ => shown.into(),
    }
}
