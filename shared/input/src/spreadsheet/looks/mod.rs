//! What a sheet shows of the values that it stores. An owner judges what it publishes by what it sees: a year, say,
//! where the cell holds a date of birth. calamine reads the values, and these modules the rest.

mod look;
mod ods;
mod xls;
mod xlsx;
mod xml;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::io::Cursor;

use calamine::{Data, Range, Reader, Sheets};
use ssfmt::ast::{DatePart, FormatPart};
use ssfmt::date_serial::date_to_serial;
use ssfmt::{FormatOptions, NumberFormat};

pub(super) use self::look::Result;
use self::look::{Look, Looks, Values};
use super::rows::{SheetRow, row};

/// The rows that the sheet with this place and name shows, and those that it hides.
pub(super) fn rows(
    workbook: &mut Sheets<Cursor<&[u8]>>,
    bytes: &[u8],
    place: usize,
    name: &str,
) -> Result<(Vec<SheetRow>, Vec<SheetRow>)> {
    let (values, mut looks, merged) = match workbook {
        Sheets::Xlsx(workbook) => {
            let (values, looks) = xlsx::read(workbook, bytes, name)?;
            (values, looks, workbook.merge_cells_by_sheet_name(name)?)
        }
        Sheets::Xls(workbook) => (
            filled(workbook.worksheet_range(name)?),
            xls::looks(bytes, place)?,
            workbook.merge_cells_by_sheet_name(name)?,
        ),
        Sheets::Ods(workbook) => (
            filled(workbook.worksheet_range(name)?),
            ods::looks(bytes, name)?,
            Vec::new(),
        ),
        Sheets::Xlsb(_) => return Err("sigdb can't tell what an .xlsb file shows".into()),
    };
    looks.extend(merged.into_iter().map(|area| (area, Look::Merged)));
    // A merged cell has the format of its first.
    looks.sort_by_key(|(_, look)| matches!(look, Look::Merged));
    apply(&values, &looks)
}

fn filled(range: Range<Data>) -> Values {
    let (top, left) = range.start().unwrap_or_default();
    let placed = |(row, column, value): (usize, usize, &Data)| {
        ((top + row as u32, left + column as u32), value.clone())
    };
    range.used_cells().map(placed).collect()
}

fn apply(values: &Values, looks: &Looks) -> Result<(Vec<SheetRow>, Vec<SheetRow>)> {
    let mut texts = BTreeMap::from_iter(values.iter().map(|(&at, value)| (at, plain(value))));
    let lines = BTreeSet::from_iter(values.keys().map(|&(line, _)| line));
    let mut hidden = HashSet::new();
    for (area, look) in looks.iter().filter(|(area, _)| area.start <= area.end) {
        let own_lines = lines.range(area.start.0..=area.end.0);
        let within = values
            .range(area.start..=area.end)
            .filter(|(at, _)| area.contains(at.0, at.1));
        match look {
            Look::Hidden => hidden.extend(own_lines.map(|&line| u64::from(line) + 1)),
            Look::Text(shown) => {
                texts.extend(within.map(|(&at, value)| (at, Some(dated(value, shown)))))
            }
            Look::Format(code) => {
                texts.extend(within.map(|(&at, value)| (at, formatted(value, code))))
            }
            // It belongs to each of its rows, but only to the first of its columns.
            Look::Merged => {
                let first = texts
                    .get(&area.start)
                    .cloned()
                    .unwrap_or(Some(String::new()));
                within.for_each(|(at, _)| _ = texts.remove(at));
                texts.extend(own_lines.map(|&line| ((line, area.start.1), first.clone())));
            }
        }
    }

    let columns = Vec::from_iter(BTreeSet::from_iter(texts.keys().map(|&(_, column)| column)));
    let mut rows = Vec::new();
    for line in lines {
        let text = |&column: &u32| {
            texts
                .get(&(line, column))
                .map_or(Some(""), Option::as_deref)
        };
        let cells: Option<Vec<_>> = columns.iter().map(text).collect();
        let cells = cells.ok_or_else(|| {
            format!(
                "row {} has a cell in a format that sigdb doesn't know",
                line + 1
            )
        })?;
        rows.extend(row(u64::from(line) + 1, cells.into_iter()));
    }
    Ok(rows
        .into_iter()
        .partition(|(line, _)| !hidden.contains(line)))
}

/// A cell with no format, unless it is a date, which has none. A formula gives its last value.
fn plain(value: &Data) -> Option<String> {
    Some(match value {
        Data::DateTime(_) | Data::DateTimeIso(_) => return None,
        Data::Bool(truth) => truth.to_string().to_uppercase(),
        other => other.to_string().replace("\r\n", "\n").replace('\r', "\n"),
    })
}

/// A date that is shown with its day, month and year is given in ISO 8601, whose order no country changes.
fn formatted(value: &Data, code: &str) -> Option<String> {
    let (format, options) = (NumberFormat::parse(code).ok()?, FormatOptions::default());
    let days = |year, month, day| date_to_serial(year, month, day, options.date_system);
    let number = match value {
        Data::Int(number) => *number as f64,
        Data::Float(number) => *number,
        // A workbook may count its days from another year.
        Data::DateTime(time) if time.is_datetime() && time.as_f64() >= 1.0 => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            days(year.into(), month.into(), day.into()) + time.as_f64().fract()
        }
        Data::DateTime(time) => time.as_f64(),
        Data::DateTimeIso(time) => days(
            time.get(..4)?.parse().ok()?,
            time.get(5..7)?.parse().ok()?,
            time.get(8..10)?.parse().ok()?,
        ),
        Data::String(_) => return Some(format.format_text(&plain(value)?, &options)),
        other => return plain(other),
    };
    // A code has a section for positive numbers, and may have one for negative ones and one for zero. An empty one shows nothing.
    let section = format
        .sections()
        .get(usize::from(number < 0.0) + 2 * usize::from(number == 0.0));
    let parts = section.or(format.sections().first())?.parts.iter();
    if parts.len() == 0 {
        return Some(String::new());
    }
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
        _ if !is_whole_date => return Some(format.format(number, &options)),
        _ if shows(&[Second, Second2]) => r#"yyyy-mm-dd"T"hh:mm:ss"#,
        _ if shows(&[Minute, Minute2]) => r#"yyyy-mm-dd"T"hh:mm"#,
        _ => "yyyy-mm-dd",
    };
    ssfmt::format(number, iso, &options).ok()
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
