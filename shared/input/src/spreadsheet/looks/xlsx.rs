//! The values, formats and hidden rows of an `.xlsx` sheet.

use std::io::Cursor;

use calamine::{DataRef, Xlsx};

use super::look::{Look, Looks, Result, Values, cell};
use super::xml::{attribute, number, start, walk};

/// Cells are read one by one, since a stray one far from the others would otherwise take gigabytes.
pub(super) fn read(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    bytes: &[u8],
    name: &str,
) -> Result<(Values, Looks)> {
    let (mut values, mut cells) = (Values::new(), workbook.worksheet_cells_reader(name)?);
    while let Some(cell) = cells.next_cell()? {
        values.extend(
            (*cell.get_value() != DataRef::Empty)
                .then(|| (cell.get_position(), cell.get_value().clone().into())),
        );
    }
    drop(cells);
    let (mut looks, mut line, styles) = (Looks::new(), 0, workbook.worksheet_style(name)?);
    for &(row, column) in values.keys() {
        let format = styles
            .get((row, column))
            .and_then(|style| style.number_format.as_ref());
        let look = format.and_then(|format| Look::format(&format.format_code));
        looks.extend(look.map(|look| (cell(row, column), look)));
    }
    walk(bytes, &path_of(bytes, name)?, |event| {
        if let Some(row) = start(&event, "row") {
            line = number(row, "r").unwrap_or(line + 1);
            let is_flat = attribute(row, "ht").is_some_and(|height| height.parse() == Ok(0.0));
            if is_flat || matches!(attribute(row, "hidden").as_deref(), Some("1" | "true")) {
                looks.push((cell(line.saturating_sub(1), 0), Look::Hidden));
            }
        }
    })?;
    Ok((values, looks))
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
