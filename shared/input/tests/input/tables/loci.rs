//! Which columns are loci, and which tables have none.

use super::*;

/// Three rows under these titles, and under `locus001` to `locus009`.
fn with_titles(titles: &str) -> String {
    let series = String::from_iter((1..10).map(|locus| format!(",locus{locus:03}")));
    let row = |row| {
        format!(
            "s{row}{}\n",
            String::from_iter((0..titles.split(',').count() + 9).map(|at| format!(",{}", at + 2)))
        )
    };
    format!(
        "FILE,{titles}{series}\n{}",
        String::from_iter((0..3).map(row))
    )
}

/// The loci beside that series which a table gives a new database.
fn loci_of(table: &str, chosen: &[&str]) -> Result<String, ReadError> {
    let chosen = chosen.iter().map(ToString::to_string).collect();
    let survey = open(table)?.with_loci(chosen).survey(&|_| ())?;
    let parameters = survey
        .parameters(Preset::Auto, &Overrides::default())
        .unwrap();
    let names = parameters.locus_names().unwrap().iter().map(String::as_str);
    Ok(Vec::from_iter(names.filter(|name| !name.starts_with("locus"))).join(","))
}

#[test]
fn a_title_makes_a_column_a_locus_or_none_or_else_an_error() {
    let (tags, others) = (
        "STM3624A,T_RS21325,g-protein1234,t1733",
        "ST,HC100,MIC90,age_2024,run_20240101,Lab ID",
    );
    assert_eq!(
        loci_of(&with_titles(&format!("{others},{tags}")), &[]).unwrap(),
        tags
    );
    for title in [
        "Q30",
        "OD600",
        "cases_2024",
        "GroEL",
        "bmi",
        "gyrB",
        "ftsK_N_term",
    ] {
        let error = loci_of(&with_titles(title), &[]).unwrap_err();
        assert_says(
            error,
            &format!("these columns are loci: {title}. Name the loci with --loci"),
        );
    }
}

#[test]
fn the_user_can_choose_the_loci_and_a_query_needs_no_choice() {
    let table = with_titles("Q30,GroEL,ftsK-N term,host factor");
    for (chosen, loci) in [
        (&["locus001..locus009"][..], ""),
        (&["groel..locus009"], "GroEL,ftsK-N_term,host_factor"),
        (
            &["ftsK-N term, Q30", "locus009..locus001"],
            "Q30,ftsK-N_term",
        ),
    ] {
        assert_eq!(loci_of(&table, chosen).unwrap(), loci);
    }
    assert_says(
        loci_of(&table, &["GroES"]).unwrap_err(),
        "--loci names \"GroES\"",
    );
    let slip = table.replacen(",3,", ",3x,", 1);
    assert_says(
        loci_of(&slip, &["GroEL..locus009"]).unwrap_err(),
        "line 2: \"3x\", under GroEL",
    );

    let survey = open(&table)
        .unwrap()
        .with_loci(vec!["GroEL..locus009".into()])
        .survey(&|_| ())
        .unwrap();
    let parameters = survey
        .parameters(Preset::Auto, &Overrides::default())
        .unwrap();
    let rows = sketches(&open(&table).unwrap(), &parameters).unwrap();
    assert_eq!(rows[0].filter.magnitude(), 2 * 12);
}

#[test]
fn other_tables_are_refused_as_what_they_are() {
    let isolates = String::from_iter((0..12).map(|isolate| format!("\tpatient{isolate:02}")));
    let table = |corner: &str, rows: &[&str], cell: fn(usize, usize) -> usize| {
        let line = |(row, name)| {
            format!(
                "{name}{}\n",
                String::from_iter((0..12).map(|column| format!("\t{}", cell(row, column))))
            )
        };
        format!(
            "{corner}{isolates}\n{}",
            String::from_iter(rows.iter().enumerate().map(line))
        )
    };
    let genes = Vec::from_iter((0..30).map(|gene| format!("lmo{gene:04}")));
    let genes = Vec::from_iter(genes.iter().map(String::as_str));
    for (content, what) in [
        (
            table("", &["patient00", "patient01"], usize::abs_diff),
            "a distance matrix",
        ),
        (
            table("ID", &["a.fa", "b.fa", "c.fa"], usize::abs_diff),
            "this is a distance matrix",
        ),
        (
            table("snp-dists 0.8.2", &["ours"], usize::abs_diff),
            "its isolates in the columns",
        ),
        (
            table("Target", &genes, |row, column| 1 + row * column),
            "its isolates in the columns",
        ),
        (
            table("Gene", &genes, |row, column| row * column % 2),
            "a presence table",
        ),
        (
            table("", &genes, |row, column| row * column % 2),
            "a presence table",
        ),
        (
            table("Assembly", &["# contigs", "N50"], |row, column| {
                90 + row + column
            }),
            "a report",
        ),
        (
            table("FILE", &genes, |row, column| 1 + row + column / 11),
            "its isolates in the columns",
        ),
        (
            CLEAN.split_once('\n').unwrap().1.into(),
            "an allele table with no header",
        ),
    ] {
        assert_says(loci_of(&content, &[]).unwrap_err(), what);
    }
    // An isolate may be named like the loci.
    assert!(loci_of(&with_titles("ST").replace("s1", "LOCUS1"), &[]).is_ok());
}

#[test]
fn a_locus_that_a_table_lacks_is_missing_and_is_named() {
    let renamed = with_columns(["ST", "1", "2"]).replace("thrA", "recA");
    assert_alike(CLEAN, &renamed, &CLEAN.replace("\t7", "\t-"));
    let unused = unused(&renamed);
    assert_eq!(Vec::from_iter(unused.other_columns), ["ST"]);
    assert_eq!(Vec::from_iter(unused.unknown_loci), ["recA"]);
    assert_eq!(Vec::from_iter(unused.absent_loci), ["thrA"]);
}
