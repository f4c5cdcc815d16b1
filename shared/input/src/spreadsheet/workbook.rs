//! A spreadsheet in a format of Excel's or OpenDocument's.

use std::fmt::Display;
use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};

use super::looks;
use super::rows::{Sheet, SheetRow, row};

/// Whether it is a zip file, as the newer formats are, or the container of Excel's older one.
pub(crate) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn unreadable(error: impl Display) -> String {
    format!(
        "this workbook can't be read ({error}); is it damaged, or locked with a password? Save it as CSV"
    )
}

/// The workbook, and the place and the name of each visible sheet.
type Opened<'a> = (Sheets<Cursor<&'a [u8]>>, Vec<(usize, String)>);

fn open(bytes: &[u8]) -> Result<Opened<'_>, String> {
    let workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().iter().enumerate();
    let visible = sheets.filter(|(_, sheet)| {
        sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet
    });
    let names = visible
        .map(|(place, sheet)| (place, sheet.name.clone()))
        .collect();
    Ok((workbook, names))
}

/// The rows of the first visible sheet that has two or more, with their cells unformatted. An error is a reason.
pub(crate) fn rows(bytes: &[u8]) -> Result<Vec<SheetRow>, String> {
    let (mut workbook, names) = open(bytes)?;
    for (_, name) in names {
        let cells = workbook.worksheet_range(&name).map_err(unreadable)?;
        let first = cells.start().map_or(0, |(line, _)| u64::from(line)) + 1;
        let rows = (first..).zip(cells.rows());
        let rows = rows.filter_map(|(line, cells)| row(line, cells.iter().map(Data::to_string)));
        let rows = Vec::from_iter(rows);
        if rows.len() > 1 {
            return Ok(rows);
        }
    }
    Ok(Vec::new())
}

/// Every visible sheet, as its user sees it. An error is a reason.
pub(super) fn as_shown(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    let (mut workbook, names) = open(bytes)?;
    let sheet = |(place, name): (usize, String)| {
        let (rows, hidden) = looks::rows(&mut workbook, bytes, place, &name)?;
        Ok(Sheet {
            name: Some(name),
            rows,
            hidden,
            may_be_from_r: false,
        })
    };
    let sheets = names.into_iter().map(sheet);
    sheets.collect::<looks::Result<_>>().map_err(unreadable)
}
