//! A spreadsheet in a format of Excel's or OpenDocument's.

use std::io::Cursor;

use calamine::{Data, Reader, SheetVisible};

use super::rows::{Sheet, SheetRow, row};

/// Whether it is a zip file, as the newer formats are, or the container of Excel's older one.
pub(crate) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// The rows that are not blank, of the first visible sheet that has two or more. An error is a reason.
pub(crate) fn rows(bytes: &[u8]) -> Result<Vec<SheetRow>, String> {
    let unreadable = |error| {
        format!(
            "this workbook can't be read ({error}); is it damaged, or locked with a password? Save it as CSV"
        )
    };
    let mut workbook =
        calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().to_vec();
    for sheet in sheets
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible)
    {
        let cells = workbook.worksheet_range(&sheet.name).map_err(unreadable)?;
        let first = cells.start().map_or(0, |(line, _)| u64::from(line)) + 1;
        let rows = (first..).zip(cells.rows());
        let rows =
            Vec::from_iter(rows.filter_map(|(line, cells)| row(line, cells.iter().map(text))));
        if rows.len() > 1 {
            return Ok(rows);
        }
    }
    Ok(Vec::new())
}

/// A cell as it would be saved in text. A formula gives its last value, and a date is in ISO 8601.
fn text(cell: &Data) -> String {
    let time = match cell {
        Data::DateTime(time) if time.is_datetime() => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        Data::DateTimeIso(time) => time.clone(),
        Data::Bool(truth) => return truth.to_string().to_uppercase(),
        other => return other.to_string().replace("\r\n", "\n").replace('\r', "\n"),
    };
    time.trim_end_matches("T00:00:00").to_owned()
}

pub(super) fn as_shown(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    Ok(vec![Sheet {
        rows: rows(bytes)?,
        ..Sheet::default()
    }])
}
