//! The XML files within a zipped workbook.

use std::io::{BufReader, Cursor};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use zip::ZipArchive;

use super::look::Result;

/// Gives `visit` each event of a file. An empty element has a start and an end, as any other does.
pub(super) fn walk(workbook: &[u8], file: &str, mut visit: impl FnMut(Event<'_>)) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(workbook))?;
    let mut reader = Reader::from_reader(BufReader::new(archive.by_name(file)?));
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer)? {
            Event::Eof => return Ok(()),
            event => visit(event),
        }
        buffer.clear();
    }
}

/// The element that starts here, if it has this name in any namespace.
pub(super) fn start<'a, 'b>(event: &'a Event<'b>, name: &str) -> Option<&'a BytesStart<'b>> {
    match event {
        Event::Start(element) if element.local_name().as_ref() == name => Some(element),
        _ => None,
    }
}

pub(super) fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut attributes = element.attributes().flatten();
    let found = attributes.find(|attribute| attribute.key.local_name().as_ref() == name)?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into())
}

pub(super) fn number(element: &BytesStart<'_>, name: &str) -> Option<u32> {
    attribute(element, name)?.parse().ok()
}
