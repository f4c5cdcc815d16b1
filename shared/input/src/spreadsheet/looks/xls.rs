//! The formats and hidden rows of an `.xls` sheet. The file is a run of records, which Microsoft's [MS-XLS] describes.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::iter::from_fn;

use super::look::{Look, Looks, Result, cell};

const END: u16 = 0x000a;
const SHEET: u16 = 0x0085;
const FORMAT: u16 = 0x041e;
const STYLE: u16 = 0x00e0;
const ROW: u16 = 0x0208;
/// Several numbers of one row, each with its style.
const NUMBERS: u16 = 0x00bd;
/// A formula, a text and two kinds of number. Each starts with its row, its column and its style.
const CELLS: [u16; 4] = [0x0006, 0x00fd, 0x0203, 0x027e];

fn word(bytes: &[u8], at: usize) -> u16 {
    let bytes = bytes.get(at..).and_then(|rest| rest.first_chunk());
    bytes.map_or(0, |&bytes| u16::from_le_bytes(bytes))
}

/// The kind and the content of each record, up to the end of the part that `stream` starts with.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    from_fn(move || {
        let head = stream.split_off(..4)?;
        Some((word(head, 0), stream.split_off(..word(head, 2).into())?))
    })
    .take_while(|&(kind, _)| kind != END)
}

pub(super) fn looks(bytes: &[u8], place: usize) -> Result<Looks> {
    let mut stream = Vec::new();
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes))?;
    file.open_stream("/Workbook")?.read_to_end(&mut stream)?;

    let (mut sheets, mut codes, mut styles) = (Vec::new(), HashMap::new(), Vec::new());
    for (kind, record) in records(&stream) {
        match (kind, record) {
            (SHEET, _) => {
                sheets.push(usize::from(word(record, 0)) | usize::from(word(record, 2)) << 16)
            }
            (STYLE, _) => styles.push(word(record, 2)),
            (FORMAT, [_, _, _, _, is_wide, text @ ..]) => {
                let units = text.chunks(1 + usize::from(is_wide & 1));
                let units = units.map(|unit| word(unit, 0) | u16::from(unit[0]));
                codes.insert(
                    word(record, 0),
                    String::from_utf16_lossy(&Vec::from_iter(units)),
                );
            }
            _ => {}
        }
    }
    let format = |style: u16| {
        let id = *styles.get(usize::from(style))?;
        Look::format(
            codes
                .get(&id)
                .map(String::as_str)
                .or(ssfmt::format_code_from_id(id.into()))?,
        )
    };

    let sheet = sheets.get(place).and_then(|&start| stream.get(start..));
    let mut looks = Looks::new();
    for (kind, record) in records(sheet.ok_or("a sheet is missing")?) {
        let (row, first) = (u32::from(word(record, 0)), u32::from(word(record, 2)));
        let cells = match kind {
            NUMBERS => record.len().saturating_sub(6) / 6,
            _ => CELLS.contains(&kind).into(),
        };
        for index in 0..cells {
            let look = format(word(record, 4 + 6 * index));
            looks.extend(look.map(|look| (cell(row, first + index as u32), look)));
        }
        if kind == ROW && word(record, 12) & 0x20 != 0 {
            looks.push((cell(row, 0), Look::Hidden));
        }
    }
    Ok(looks)
}
