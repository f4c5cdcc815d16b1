//! What allele tables read as, and what is refused.

mod loci;

use std::fs;

use sigdb_input::*;
use sigdb_sketch::{Filter, Overrides, ParameterError, Parameters, Preset};

use crate::support::{assert_says, open, sketches, utf16};

const CLEAN: &str = "FILE\taroC\tdnaN\themD\thisD\tpurE\tsucA\tthrA\tcpn60
één\t1\t2\t3\t4\t5\t6\t7\t12
two\t1\t2\t3\t4\t5\t66\tLNF\t8
";

/// Those of a database that is made from this file.
fn parameters_of(content: impl AsRef<[u8]>) -> Result<Parameters, ParameterError> {
    let survey = open(content).unwrap().survey(&|_| ()).unwrap();
    survey.parameters(Preset::Auto, &Overrides::default())
}

/// Each sample's name and filter, for a database that was made from the table `database`.
fn read_for(database: &str, content: impl AsRef<[u8]>) -> Result<Vec<(String, Filter)>, ReadError> {
    let rows = sketches(&open(content)?, &parameters_of(database).unwrap())?;
    Ok(rows.into_iter().map(|row| (row.name, row.filter)).collect())
}

/// Checks that two tables give the same samples, for a database that was made from `database`.
#[track_caller]
fn assert_alike(database: &str, table: &str, other: &str) {
    let [ours, theirs] = [table, other].map(|table| read_for(database, table).unwrap());
    assert_eq!(ours, theirs, "{table}");
}

fn refusal(content: impl AsRef<[u8]>) -> ReadError {
    read_for(CLEAN, content).unwrap_err()
}

/// What of a table goes unused in a database that was made from the clean one.
fn unused(table: &str) -> Unused {
    open(table).unwrap().unused(&parameters_of(CLEAN).unwrap())
}

fn each_line(change: impl Fn(usize, Vec<&str>) -> String) -> String {
    let lines = CLEAN.lines().enumerate();
    lines
        .map(|(number, line)| change(number, line.split('\t').collect()) + "\n")
        .collect()
}

/// The clean table with more columns, which are given a line at a time, after its first.
fn with_columns(more: [&str; 3]) -> String {
    each_line(|number, cells| {
        [&cells[..1], &[more[number]], &cells[1..]]
            .concat()
            .join("\t")
    })
}

/// The clean table with a locus on each row, which starts with `corner`, and has `about` after each locus.
fn turned(corner: &str, about: &str) -> String {
    let rows = Vec::from_iter(CLEAN.lines().map(|line| Vec::from_iter(line.split('\t'))));
    let line = |at: usize| format!("{}{about}\t{}\t{}\n", rows[0][at], rows[1][at], rows[2][at]);
    format!(
        "{corner}\téén\ttwo\n{}",
        String::from_iter((1..9).map(line))
    )
}

/// The clean table as the program mlst writes it.
fn as_mlst(between: &str) -> String {
    let titles = || CLEAN.lines().next().unwrap().split('\t');
    let row = |line: &str| {
        let calls = titles()
            .zip(line.split('\t'))
            .map(|(locus, call)| format!("{locus}({call})"));
        let (name, _) = line.split_once('\t').unwrap();
        format!(
            "{name}\tsenterica\t-\t{}\n",
            Vec::from_iter(calls.skip(1)).join(between)
        )
    };
    CLEAN.replace("LNF", "-").lines().skip(1).map(row).collect()
}

#[test]
fn every_spelling_of_a_table_reads_as_the_clean_one() {
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let forms: [(&str, Vec<u8>); _] = [
        ("commas", CLEAN.replace('\t', ",").into()),
        ("semicolons and spaces", CLEAN.replace('\t', "; ").into()),
        (
            "quoted",
            each_line(|_, cells| format!("\"{}\"", cells.join("\",\""))).into(),
        ),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("no last newline", CLEAN.trim_end().into()),
        ("a byte-order mark", format!("\u{feff}{CLEAN}").into()),
        (
            "UTF-16",
            utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        ),
        ("Latin-1", CLEAN.chars().map(|c| c as u8).collect()),
        (
            "a title",
            format!("Isolates of 2024, ward 3; final\n\n{CLEAN}").into(),
        ),
        (
            "a spreadsheet's title",
            format!(
                "sep=,\nIsolates,,,,,,,,\n,,,,,,,,\n{},,,,,,,,\n",
                CLEAN.replace('\t', ",")
            )
            .into(),
        ),
        (
            "a header as a comment",
            format!("# typed today\n#Name{}", &CLEAN[4..]).into(),
        ),
        ("no title for the names", CLEAN[4..].into()),
        ("no cell for that title", CLEAN[5..].into()),
        ("delimiters at the ends", CLEAN.replace('\n', "\t\n").into()),
        (
            "joined",
            format!(
                "{header}\n{}",
                rows.replacen('\n', &format!("\n\n{header}\n"), 1)
            )
            .into(),
        ),
        (
            "columns in another order",
            each_line(|_, mut cells| {
                cells.reverse();
                cells.join("\t")
            })
            .into(),
        ),
        (
            "titles with endings",
            CLEAN
                .replace("aroC", "aroC.fasta")
                .replace("cpn60", "cpn60 (lpxC)")
                .into(),
        ),
        (
            "new alleles",
            CLEAN
                .replace("12", "INF-12")
                .replace("66", "*66")
                .replace("\t8", "\tINF-*8")
                .into(),
        ),
        (
            "a locus on each row",
            turned("Locus\tProduct", "\ta protein").into(),
        ),
        (
            "mlst's",
            as_mlst("\t").into(),
        ),
        (
            "mlst's, with a header and the alleles in one cell",
            format!("FILE\tSCHEME\tST\tALLELES\n{}", as_mlst(";")).into(),
        ),
        (
            "SRST2's",
            with_columns(["ST\tmismatches\tuncertainty\tdepth\tmaxMAF", "5*\taroC/1snp\t-\t35.2\t0.04", "NF\t0\t-\t41.07\t0.1"]).into(),
        ),
        (
            "Ridom's",
            with_columns(["\"#Missing values in Distance Columns\"\tComplex Type\tApproximated Genome Size (Mbases)", "0\t77\t4.8", "1\t?\t4.9"])
                .replace("hemD", "\"hemD\n(S. enterica cgMLST)\"")
                .replace("LNF", "? (not found)")
                .into(),
        ),
        (
            "R's numbers for rows",
            each_line(|number, cells| ["", "1\t", "2\t"][number].to_owned() + &cells.join("\t"))
                .into(),
        ),
        (
            "other numbers",
            with_columns(["Postcode\tpubmed_id\tMIC90\tage_2024\tCity", "1\t2\t3\t4\t", "4\t5\t6\t7\t"]).into(),
        ),
        ("fractions", CLEAN.replace("12", "12.0").into()),
        (
            "types",
            with_columns([
                "ST\tHC5\tclonal_complex (MLST)\tPerc. Good Targets",
                "5\t77\t5\t99.5",
                "8\t78\t8\t98",
            ])
            .into(),
        ),
        ("text", with_columns(["ward", "East", "West"]).into()),
        (
            "a locus that the database lacks",
            with_columns(["recA", "1", "2"]).into(),
        ),
    ];
    let clean = read_for(CLEAN, CLEAN).unwrap();
    let outline = Vec::from_iter(clean.iter().map(|row| (&*row.0, row.1.magnitude())));
    assert_eq!(outline, [("één", 16), ("two", 14)]);
    assert_eq!(clean[0].1.intersection(&clean[1].1), 7 + 5);
    for (form, content) in forms {
        let samples = read_for(CLEAN, &content).map_err(|error| error.to_string());
        assert_eq!(samples.as_ref(), Ok(&clean), "{form}");
        let has_same_loci = parameters_of(content).unwrap() == parameters_of(CLEAN).unwrap();
        assert_eq!(has_same_loci, !form.contains("lacks"), "{form}");
    }
}

#[test]
fn the_case_of_titles_makes_no_difference() {
    let titles = "aroC\tdnaN\themD\thisD\tpurE";
    assert_alike(CLEAN, &CLEAN.replace(titles, &titles.to_uppercase()), CLEAN);
}

#[test]
fn every_code_for_a_missing_call_is_one() {
    let codes = "PLOT3|PLOT5|LOTSC|NIPH|NIPHEM|ALM|ASM|PAMA|-|0||-1|?|? (not found)|? (failed)|X|I|N|NA|#N/A|NaN|3;4|3,4|5,638|3?|PLNF|NF|12*?";
    for code in codes.split('|') {
        assert_alike(CLEAN, &CLEAN.replace("LNF", code), CLEAN);
    }
}

#[test]
fn a_new_allele_and_a_dotted_one_are_calls_that_differ_from_the_number_in_them() {
    let clean = &read_for(CLEAN, CLEAN).unwrap()[0].1;
    for call in ["~12", "12*", "New#12", "novel", "? (new)", "12.001"] {
        let other = &read_for(CLEAN, CLEAN.replace("12", call)).unwrap()[0].1;
        assert_eq!(
            (other.magnitude(), other.intersection(clean)),
            (16, 15),
            "{call}"
        );
    }
    assert_alike(
        CLEAN,
        &CLEAN.replace("12", "12.100"),
        &CLEAN.replace("12", "12.1"),
    );
}

/// The clean table with each allele written as `hash` of its number.
fn hashed(hash: fn(u64) -> String) -> String {
    let cell = |cell: &&str| cell.parse().map_or(cell.to_string(), hash);
    each_line(|_, cells| Vec::from_iter(cells.iter().map(cell)).join("\t"))
}

#[test]
fn hashed_alleles_are_compared_only_with_their_own_kind() {
    let crc = hashed(|allele| (3_000_000_000 + allele).to_string());
    let md5 = hashed(|allele| format!("abc{allele:029x}"));
    for table in [&crc, &md5] {
        let samples = read_for(table, table).unwrap();
        assert_eq!(samples[0].1.intersection(&samples[1].1), 7 + 5);
    }
    assert_alike(&md5, &md5.replace("abc", "ABC"), &md5);
    let clash = "hashed to decimal numbers (as by CRC-32), and the database's are numbered";
    assert_says(refusal(&crc), clash);
    let error = read_for(&crc, &md5).unwrap_err();
    assert_says(error, "hashed to 32 hexadecimal digits");
}

#[test]
fn a_hash_may_be_signed_and_rows_of_hashes_do_not_go_with_rows_of_numbers() {
    let crc = hashed(|allele| (3_000_000_000 + allele).to_string());
    let signed = hashed(|allele| (3_000_000_000 + allele as u32).cast_signed().to_string());
    assert_alike(&crc, &signed, &crc);

    let joined = format!("{CLEAN}{}", crc.lines().nth(1).unwrap());
    let clash = "line 4: its alleles are hashed to decimal numbers (as by CRC-32), and those above are numbered";
    assert_says(refusal(joined), clash);
}

#[test]
fn a_row_with_no_title_for_its_name_may_end_in_a_missing_call() {
    let one = &CLEAN[..CLEAN.find("12").unwrap()];
    assert_alike(CLEAN, &one[5..], one);
}

#[test]
fn faults_are_named() {
    let other_loci = "FILE,aroC,dnaN,hemD,a1,a2,a3,a4\nx,1,1,1,1,1,1,1\n";
    let cut = &CLEAN[..CLEAN.len() - 7];
    for (content, reason) in [
        (
            other_loci,
            "another set of loci: 3 of its 7 match the database's 8",
        ),
        (
            &as_mlst("\t").replace("sucA(66)", "recA(66)"),
            "line 2: this isolate has other loci than the first",
        ),
        (
            &CLEAN.replace("één", "\"one").replace("two", "two\""),
            "line 2: a quotation mark",
        ),
        (cut, "line 3: this row has 7 cells, and the header has 9"),
        (&cut.replace('\n', "\r"), "line 3: this row has 7"),
        (
            &CLEAN.replace("\t8", "\t8\t9"),
            "line 3: this row has 10 cells",
        ),
        (
            &CLEAN.replace("66", "1.2E+09"),
            "line 3: \"1.2E+09\", under sucA, is neither",
        ),
        (
            &CLEAN
                .replace("\t5\t66\t", "\t1.500\t1,660\t")
                .replace("\t8", "\t2.800")
                .replace("12", "999"),
            "2.800 and others seem to have a separator of thousands",
        ),
        (CLEAN.lines().next().unwrap(), "or no rows"),
        (
            &CLEAN.replace("dnaN", "aroC"),
            "two columns are called aroC",
        ),
        (
            &format!("{CLEAN}{}", CLEAN.replace("aroC\tdnaN", "dnaN\taroC")),
            "line 4: this row has no alleles",
        ),
        (
            ">contig\nACGT\n",
            "these are sequences, and the database is made from allele tables",
        ),
    ] {
        assert_says(refusal(content), reason);
    }
    let error = read_for(">contig\nACGT\n", CLEAN).unwrap_err();
    assert_says(error, "this is an allele table");
}

#[test]
fn each_locus_has_128_slots_or_all_that_fit_up_to_50000_loci() {
    let parameters = |loci: usize| {
        let titles = String::from_iter((0..loci).map(|locus| format!("\tFACE{locus:04}")));
        parameters_of(format!("#FILE{titles}\nx{}\n", "\t1".repeat(loci)))
    };
    for (loci, each) in [
        (7, 256),
        (1_748, 256),
        (3_002, 172),
        (8_128, 128),
        (8_129, 127),
        (50_000, 19),
    ] {
        let slots = parameters(loci).unwrap().filter_bits() as usize;
        assert_eq!((slots - loci.next_multiple_of(64)) / loci, each);
    }
    assert_says(parameters(50_001).unwrap_err(), "at most 50000");
}

#[test]
fn the_names_of_loci_travel_apart_and_must_be_the_parameters_own() {
    let named = parameters_of(CLEAN).unwrap();
    let bare: Parameters = serde_json::from_str(&serde_json::to_string(&named).unwrap()).unwrap();
    assert!(bare == named && bare.locus_names().is_none());

    let mut names = named.locus_names().unwrap().to_vec();
    assert_eq!(
        bare.with_locus_names(&names).unwrap().locus_names(),
        Some(&names[..])
    );
    names[7].push('x');
    assert!(bare.with_locus_names(&names).is_err() && bare.with_locus_names(&[]).is_err());
}

#[test]
fn a_folders_tables_are_used_only_if_it_has_no_sequences() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, content: &str| fs::write(folder.path().join(name), content).unwrap();
    let outline = || {
        let collection = Collection::open(&[folder.path()], None).unwrap();
        (
            collection.survey(&|_| ()).unwrap().entries,
            collection.passed_over().len(),
            collection.tables_passed_over().len(),
        )
    };
    write("a.tsv", CLEAN);
    write("b.csv", &CLEAN.replace('\t', ","));
    write(
        "statistics.tsv",
        "FILE\tEXC\tINF\tPLOT3\tPLOT5\tLOTSC\tNIPH\tALM\tLNF\nx\t1\t2\t3\t4\t5\t6\t7\t8\n",
    );
    write("distances.tsv", &CLEAN.replace("two", "aroC"));
    assert_eq!(outline(), (4, 2, 0));
    for name in ["c.fa", "d.fa", "e.fa", "f.fa"] {
        write(name, ">contig\nACGT\n");
    }
    assert_eq!(outline(), (4, 1, 3));
    fs::remove_file(folder.path().join("f.fa")).unwrap();
    assert_says(
        Collection::open(&[folder.path()], None).err().unwrap(),
        "more rows than those have files",
    );
}

proptest::proptest! {
    #[test]
    fn a_damaged_table_is_refused_or_gives_two_slots_for_each_call(
        edits in proptest::collection::vec((0..CLEAN.len(), 0..12usize, "[\t\n\r,;\"#*0-9a-f -]{0,4}"), 1..5),
    ) {
        let mut table = CLEAN.as_bytes().to_vec();
        for (start, len, text) in edits {
            let start = start.min(table.len());
            table.splice(start..table.len().min(start + len), text.bytes());
        }
        for (_, filter) in read_for(CLEAN, table).unwrap_or_default() {
            proptest::prop_assert_eq!(filter.magnitude(), 2 * filter.magnitude_in(0..1));
        }
    }
}
