//! Spreadsheets that were saved as text. Workbooks need a peer to write them, so they are in the tests of the command.

use sigdb_input::Spreadsheet;

use crate::support::{assert_says, utf16};

/// The titles and then the rows, each with `|` between its cells.
fn read(content: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let sheet = Spreadsheet::read(file.path()).map_err(|error| error.to_string())?;
    let rows = sheet.rows.iter().map(|(_, cells)| cells);
    let lines = [&sheet.titles].into_iter().chain(rows);
    Ok(lines.map(|cells| cells.join("|")).collect())
}

#[test]
fn every_usual_way_of_saving_gives_the_same_cells() {
    let expected = ["name|place|note", "a|Köln, 5 €|two\nlines", "b||5\" tube"];
    let csv = "name,place,note\na,\"Köln, 5 €\",\"two\nlines\"\nb,,\"5\"\" tube\"\n";
    let semicolons = "name;place;note\na;Köln, 5 €;\"two\nlines\"\nb;;5\" tube";
    let tabs = semicolons.replace(';', "\t");
    for content in [
        csv.into(),
        csv.replace('\n', "\r\n").into(),
        csv.replace('\n', "\r").into(),
        format!("\u{feff}{csv}\n,,\n").into(),
        format!("Isolates of 2030,,\n\n# by hand, in May\n{csv}").into(),
        encoding_rs::WINDOWS_1252.encode(csv).0.into(),
        semicolons.into(),
        format!("sep=;\n{semicolons}").into(),
        " name ; place;note;;\na;Köln, 5 €;\"two\nlines\";;\nb;;5\" tube\n".into(),
        tabs.clone().into(),
        utf16(&format!("\u{feff}{tabs}"), u16::to_le_bytes),
    ] {
        let shown = String::from_utf8_lossy(&content);
        assert_eq!(read(&content).unwrap(), expected, "{shown:?}");
    }
}

#[test]
fn every_column_gets_a_title_of_its_own() {
    assert_eq!(
        read(",date,Date\na,1,2\n").unwrap()[0],
        "column 1|date|Date#2"
    );
    assert_eq!(read("x\ty\na\t1\t2\nb\t3\t\n").unwrap()[0], "column 1|x|y");
    assert_eq!(read("\"x\",\"y\"\n\"a\",1,2\n").unwrap()[0], "column 1|x|y");
    assert_eq!(read("x,y\na,1,\nb,2,\n# May\n").unwrap()[0], "x|y");
    assert_eq!(read("#id\tplace\na\tOslo\n").unwrap()[0], "#id|place");
}

#[test]
fn cells_that_may_have_slipped_into_another_column_are_refused() {
    for (rows, reason) in [
        (
            "a,Oslo,x\n\nb,Bergen, Norway,y",
            "line 4: this row has 4 cells",
        ),
        ("a,\"Oslo,x\nb,Bergen,y\n", "line 2: a quotation mark"),
        ("a,\"Oslo,x\nb,\"Bergen,y\n", "line 2: a quotation mark"),
        ("a,Oslo,x\nb,\"Bergen,y", "line 3: a quotation mark"),
        (
            "a,Oslo,x\nb,Bergen, Norway,",
            "line 3: this row has 4 cells",
        ),
        (
            "a,Oslo,Doe, Jo\nb,Bergen,Roe, Al",
            "line 2: this row has 4 cells",
        ),
        ("a,Oslo,x\nb,\",y\nc,\",z", "line 3: a quotation mark"),
        ("a,\"Oslo,x\n\nb,Bergen\",y", "line 2: a quotation mark"),
        ("", "not a table"),
    ] {
        let error = read(format!("name,place,patient\n{rows}")).unwrap_err();
        assert_says(error, reason);
    }
    assert!(read("name,place,patient\na,Oslo,\"Doe, Jo\n5 High St, Oslo\"").is_ok());
    assert_says(read(">a\nACGT\n").unwrap_err(), "not a table");
    assert_says(read("PK\x03\x04").unwrap_err(), "workbook can't be read");
}

#[test]
fn a_cell_is_never_read_in_the_wrong_encoding() {
    let encode = |text: &str| encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    for place in ["Tromsø", "Liège", "Guimarães", "£5", "5 µg", "±2", "ðö"] {
        for rows in [1, 300] {
            let text = format!("name,place\n{}", format!("a,{place}\n").repeat(rows));
            match read(encode(&text)) {
                Ok(cells) => assert_eq!(cells[1], format!("a|{place}")),
                Err(error) => assert!(rows > 1 && error.contains("save it as UTF-8"), "{error}"),
            }
        }
    }
    let unmarked = utf16("name,place\na,Oslo", u16::to_le_bytes);
    assert_says(read(unmarked).unwrap_err(), "save it as UTF-8");
}

#[test]
fn the_separator_is_the_one_that_most_lines_have_outside_quotation_marks() {
    for (text, titles) in [
        ("name;MIC, mg/l\na;0,5\nb;1,5\n", "name|MIC, mg/l"),
        ("name\tnote\na\tx, y, z\nb\tu, v, w\n", "name|note"),
        ("name,\"x; y\"\na,\"1; 2\"\n", "name|x; y"),
        ("# a, b\n# c, d\n# e, f\nname\tnote\na\tx\n", "name|note"),
        ("#name,note\na,x; y\n", "#name|note"),
    ] {
        assert_eq!(read(text).unwrap()[0], titles);
    }
}
