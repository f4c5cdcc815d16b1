//! The formats and hidden rows of an `.xlsx` sheet.

use std::io::Cursor;

use calamine::Xlsx;

use super::xml::{attribute, number, start, walk};
use super::{Look, Looks, Result, cell};

pub(super) fn looks(workbook: &mut Xlsx<Cursor<&[u8]>>, bytes: &[u8], name: &str) -> Result<Looks> {
    let (mut looks, mut line) = (Looks::new(), 0);
    let mut cells = workbook.worksheet_cells_reader(name)?;
    let mut filled = Vec::new();
    while let Some(cell) = cells.next_cell()? {
        filled.extend((*cell.get_value() != calamine::DataRef::Empty).then(|| cell.get_position()));
    }
    drop(cells);
    let styles = workbook.worksheet_style(name)?;
    for (row, column) in filled {
        let format = styles
            .get((row, column))
            .and_then(|style| style.number_format.as_ref());
        looks.extend(
            format
                .and_then(|format| Look::format(&format.format_code))
                .map(|look| (cell(row, column), look)),
        );
    }
    walk(bytes, &path_of(bytes, name)?, |event| {
        if let Some(row) = start(&event, "row") {
            line = number(row, "r").unwrap_or(line + 1);
            if matches!(attribute(row, "hidden").as_deref(), Some("1" | "true")) {
                looks.push((cell(line.saturating_sub(1), 0), Look::Hidden));
            }
        }
    })?;
    Ok(looks)
}

/// The file that holds a sheet.
fn path_of(bytes: &[u8], sheet: &str) -> Result<String> {
    let look_up = |file, element, (key, value): (&str, &str), wanted| {
        let mut found = None;
        walk(bytes, file, |event| {
            let element = start(&event, element)
                .filter(|element| attribute(element, key).as_deref() == Some(value));
            found = found
                .take()
                .or(element.and_then(|element| attribute(element, wanted)));
        })?;
        Result::Ok(found.ok_or("a sheet is missing")?)
    };
    let id = look_up("xl/workbook.xml", "sheet", ("name", sheet), "id")?;
    let target = look_up(
        "xl/_rels/workbook.xml.rels",
        "Relationship",
        ("Id", &id),
        "Target",
    )?;
    Ok(target
        .strip_prefix('/')
        .map_or(format!("xl/{target}"), String::from))
}
