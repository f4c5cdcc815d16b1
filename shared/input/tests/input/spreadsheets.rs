//! Spreadsheets that were saved as text. Workbooks need a peer to write them, so they are in the tests of the command.

use sigdb_input::{Joined, Spreadsheet, Wanted};

use crate::support::{assert_says, utf16};

/// `names` has spaces between them.
fn join(
    content: impl AsRef<[u8]>,
    names: &str,
    change: impl FnOnce(&mut Wanted<'_>),
) -> Result<Joined, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let names = Vec::from_iter(names.split(' ').map(String::from));
    let mut wanted = Wanted {
        names: &names,
        may_be_headers: true,
        needs_row: &|_| true,
        titles: &[],
        names_in: None,
    };
    change(&mut wanted);
    let joined = Spreadsheet::read(file.path()).and_then(|sheet| sheet.join(wanted));
    joined.map_err(|error| error.to_string())
}

/// The titles and then the rows of a, b and c, each with `|` between its cells.
fn read(content: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let joined = join(content, "a b c", |wanted| wanted.needs_row = &|_| false)?;
    let lines = [joined.titles]
        .into_iter()
        .chain(joined.rows.into_iter().flatten());
    Ok(lines.map(|cells| cells.join("|")).collect())
}

/// Each entry's last cell, with spaces between.
fn last_cells(joined: Result<Joined, String>) -> String {
    let rows = joined.unwrap().rows.into_iter();
    Vec::from_iter(rows.map(|cells| cells.unwrap().pop().unwrap())).join(" ")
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
        " name ; place;note;;\na;Köln, 5 €;\"two\nlines\";;\nb;;5\" tube;;\n".into(),
        " name ; place;note;\na;Köln, 5 €;\"two\nlines\"\nb;;5\" tube\n".into(),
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
    assert_eq!(read("\"x\",\"y\"\n\"a\",1,2\n").unwrap()[0], "column 1|x|y");
    assert_eq!(read("x,y,\na,1,\nb,2,\n# May\n").unwrap()[0], "x|y");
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
        ("a,Oslo,x\nb,y\nc,Bergen,z", "line 3: this row has 2 cells"),
        ("a,x\nb,y", "line 2: this row has 2 cells"),
        ("a,1,Oslo,\nb,2,Bergen,", "line 2: this row has 4 cells"),
        (
            "a,Oslo,x\nname,patient,place\nb,y,Bergen",
            "line 3 is a second header",
        ),
        ("", "not a table"),
    ] {
        let error = read(format!("name,place,patient\n{rows}")).unwrap_err();
        assert_says(error, reason);
    }
    assert!(read("name,place,patient\na,Oslo,\"Doe, Jo\n5 High St, Oslo\"").is_ok());
    assert_says(
        read("name\tplace\na\tOslo\tDoe\n").unwrap_err(),
        "or a column a title",
    );
    assert_says(
        read("name,place,patient,\na,Oslo,x,\nb,y,\n").unwrap_err(),
        "line 3: this row has 3 cells",
    );
    let twice = join("name,date,Date\na,1957,2030", "a", |wanted| {
        wanted.titles = &["date"]
    });
    assert_says(twice.unwrap_err(), "two columns have the title date");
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

#[test]
fn the_header_is_found_under_whatever_stands_over_it() {
    let rows = "other,Peru,2020\na,Norway,2021\nb,Chile,2022\n";
    for top in [
        "Isolates of 2022\nid,country,year",
        "Exported,2030-01-05,\nid,country,year",
        "Sample,Origin,\nid,country,year",
        "Laboratory:,North\n\nid,country,year",
        "# Exported, by the desk, in January\nid,country,year",
        "#id,country,year\n# one row for each isolate",
        ",country,year",
    ] {
        assert_eq!(
            read(format!("{top}\n{rows}")).unwrap()[0]
                .split_once('|')
                .unwrap()
                .1,
            "country|year",
            "{top}"
        );
    }
    let two = format!("Sample,Where,When\nid,country,year\n{rows}");
    let joined = join(two, "a", |wanted| wanted.titles = &["Country"]).unwrap();
    assert_eq!(joined.header, "line 2");
    assert_says(
        read("a,Norway\nb,Chile\n").unwrap_err(),
        "there is no header",
    );
}

#[test]
fn a_column_that_may_not_be_the_names_is_never_taken_for_them() {
    for (table, reason) in [
        (
            "No,isolate,ward\n1,3,w3\n2,1,w1\n3,2,w2",
            "No and isolate could both",
        ),
        ("partner,isolate,ward\n3,1,w1\n1,2,w2\n2,3,w3", "could both"),
        ("No,isolate,ward\n1,3,w3\n2,1,w1\n3,22,w2", "could both"),
        (
            "No,isolate,ward\n1,S3,w3\n2,S1,w1\n3,S2,w2\nTotal,,",
            "only numbers the rows",
        ),
    ] {
        assert_says(join(table, "1 2 3", |_| {}).unwrap_err(), reason);
    }
    let counted = "No,isolate,ward\n1,3,w3\n2,1,w1\n3,2,w2";
    let chosen = join(counted, "1 2 3", |wanted| wanted.names_in = Some("Isolate"));
    assert_eq!(last_cells(chosen), "w1 w2 w3");
    let agreeing = join("No,isolate,ward\n1,1,w1\n2,2,w2", "2 1", |_| {});
    assert_eq!(last_cells(agreeing), "w2 w1");
}

#[test]
fn a_name_finds_its_row_however_either_is_spelled() {
    for (name, cell) in [
        ("iso2", "iso2.fasta"),
        ("iso3_contigs", "iso3"),
        ("ISO4", "iso4"),
        ("iso_5", "iso 5"),
        ("iso6.scaffolds.fasta", "iso6"),
        ("GCF_000000007", "GCF_000000007.1"),
        ("GCF_000005845.2_ASM584v2_genomic.fna", "GCF_000005845.2"),
        ("iso8_S8_L001", "iso8"),
        ("assemblies/iso9.fa", "iso9"),
        ("iso10/contigs.fasta", "iso10"),
        ("0111", "111"),
        ("iso-03", "ISO3"),
        ("H23/0412", "h23-412"),
        ("iso1/spades/contigs.fasta", "iso1"),
        ("draft.fa.gz:contig_1:1-10000", "draft"),
        ("draft.fa:NC_1.1:1-10000", "NC_1.1"),
    ] {
        let table = format!("isolate,ward\nother,no\n{cell},yes");
        assert_eq!(last_cells(join(table, name, |_| {})), "yes", "{name}");
    }
}

#[test]
fn an_entry_gets_no_row_that_could_be_anothers() {
    for (names, cell) in [
        ("iso1_2", "iso1"),
        ("iso1.2", "iso1.1"),
        ("iso_1_1", "iso_11"),
        ("iso1_GB", "iso1"),
        ("H23/0412", "H24/0412"),
        ("2024", "05/01/2024"),
        ("ISO1 iso1", "iso1"),
        ("run1/iso1.fa run2/iso1.fa", "iso1"),
        ("draft.fa:700:1-10000", "700"),
    ] {
        let error = join(
            format!("isolate,ward\nknown,w\n{cell},w"),
            &format!("known {names}"),
            |_| {},
        )
        .unwrap_err();
        assert_says(error, "there is no row for the entry");
    }
    let error = join("isolate,ward\na,1\nzz,2\nisol2,3", "a iso2 x", |_| {}).unwrap_err();
    assert_says(
        error,
        "entry iso2, nor for 1 more; the nearest is \"isol2\", in line 4",
    );
    let other = join("isolate,ward\nx,1", "a", |_| {});
    assert_says(
        other.unwrap_err(),
        "no column has an entry's name, such as a",
    );
    let twice = join("isolate,ward\nISO 1,1\niso-1,2", "iso_1", |_| {});
    assert_says(twice.unwrap_err(), "lines 2 and 3 are both for iso_1");
}
