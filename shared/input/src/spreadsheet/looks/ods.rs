//! What an OpenDocument sheet shows. It stores each number's text beside its value.

use calamine::Dimensions;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::look::{Look, Looks, Result};
use super::xml::{attribute, number, start, walk};

fn is_hidden(element: &BytesStart<'_>) -> bool {
    attribute(element, "visibility").is_some_and(|visibility| visibility != "visible")
}

pub(super) fn looks(bytes: &[u8], name: &str) -> Result<Looks> {
    let (mut looks, mut is_ours) = (Looks::new(), false);
    // The rows and the columns that the latest row and cell stand for, since equal ones are stored once.
    let (mut rows, mut columns) = (0..0, 0..0);
    // Whether that cell is a number or a date, and whether what is being read is a comment on it.
    let (mut is_number, mut in_comment) = (false, false);
    walk(bytes, "content.xml", |event| {
        let after = |end: u32, element, name| {
            end..end.saturating_add(number(element, name).unwrap_or(1).max(1))
        };
        let area =
            |end: (u32, u32), start: (u32, u32)| Dimensions::new(start, (end.0 - 1, end.1 - 1));
        if let Some(table) = start(&event, "table") {
            (is_ours, is_number) = (attribute(table, "name").as_deref() == Some(name), false);
        }
        if !is_ours {
            return;
        }
        if let Some(row) = start(&event, "table-row") {
            (rows, columns) = (after(rows.end, row, "number-rows-repeated"), 0..0);
            if is_hidden(row) {
                looks.push((area((rows.end, 1), (rows.start, 0)), Look::Hidden));
            }
        } else if let Some(cell) =
            start(&event, "table-cell").or(start(&event, "covered-table-cell"))
        {
            columns = after(columns.end, cell, "number-columns-repeated");
            let first = (rows.start, columns.start);
            let spanned = (
                after(first.0, cell, "number-rows-spanned"),
                after(first.1, cell, "number-columns-spanned"),
            );
            if spanned.0.len() > 1 || spanned.1.len() > 1 {
                looks.push((area((spanned.0.end, spanned.1.end), first), Look::Merged));
            }
            is_number = attribute(cell, "value-type").is_some_and(|kind| kind != "string");
            if is_number {
                looks.push((
                    area((rows.end.max(1), columns.end), first),
                    Look::Text(String::new()),
                ));
            }
        } else if start(&event, "annotation").is_some() {
            in_comment = true;
        } else if matches!(&event, Event::End(end) if end.local_name().as_ref() == "annotation") {
            in_comment = false;
        } else if let Some((_, Look::Text(shown))) =
            looks.last_mut().filter(|_| is_number && !in_comment)
        {
            match &event {
                Event::Text(text) => shown.push_str(text),
                Event::GeneralRef(name) => {
                    shown.push_str(&unescape(&format!("&{};", &**name)).unwrap_or_default())
                }
                _ => shown.extend(start(&event, "s").map(|_| ' ')),
            }
        }
    })?;
    Ok(looks)
}
