//! Real genomes, really encrypted. The expected counts were worked out with mmh3 and sourmash.

use serde_json::{Value, json};

use crate::support::*;

fn counts(matches: &[Value], entry: &str) -> [u64; 3] {
    let found = matches
        .iter()
        .find(|found| found["entry"] == entry)
        .unwrap();
    ["intersection", "query_magnitude", "entry_magnitude"]
        .map(|column| found[column].as_u64().unwrap())
}

fn sizes(ran: &Ran) -> Value {
    let parameters = &ran.json()["parameters"];
    json!([
        parameters["k"],
        parameters["scaled"],
        parameters["filter_bits"]
    ])
}

#[test]
fn each_draft_assembly_ranks_its_own_strain_first() {
    let (desk, genomes) = (Desk::new(), genomes());
    let references = ["E.Coli", "H.Pylori", "S.Aureus", "V.Cholerae"]
        .map(|species| format!("{genomes}/{species}/references"));
    desk.sigdb(&format!(
        "index {} -o db --labels names",
        references.join(" ")
    ));
    for (draft, strain) in [
        ("E.Coli/mg1655_contigs", "MG1655-K12"),
        ("H.Pylori/SJM180_contigs", "SJM180"),
        ("S.Aureus/usa300_contigs", "USA300_FPR3757"),
        ("V.Cholerae/h1_contigs", "H1"),
    ] {
        let matches = desk
            .search(&format!("{genomes}/{draft}.fasta.gz --db db"))
            .matches();
        assert_eq!(matches.len(), 16);
        assert_eq!(matches[0]["entry"], format!("{strain}.fasta.gz"));
        assert!(matches[0]["ani"].as_f64().unwrap() > 0.99 && matches[15]["ani"].is_null());
    }
}

#[test]
fn the_auto_preset_gives_sourmashs_counts() {
    let folder = format!("{}/S.Aureus", genomes());
    let ran = Desk::new().search(&format!(
        "{folder}/usa300_contigs.fasta.gz --db {folder}/references"
    ));
    assert_eq!(sizes(&ran), json!([21, 147, 99470]));
    for (entry, intersection, magnitude) in [
        ("COL.fasta.gz", 16618, 17035),
        ("JKD6008.fasta.gz", 15480, 17422),
        ("N315.fasta.gz", 14440, 16834),
        ("RF122.fasta.gz", 12348, 16648),
        ("USA300_FPR3757.fasta.gz", 17355, 17403),
    ] {
        assert_eq!(
            counts(&ran.matches(), entry),
            [intersection, 19180, magnitude]
        );
    }
}

#[test]
fn the_paper_preset_gives_mmh3s_counts() {
    let (desk, genomes) = (Desk::new(), genomes());
    let index = desk.sigdb(&format!("index {genomes}/E.Coli/references {genomes}/S.Aureus/references -o db --preset paper --labels names"));
    index.noticed("7 entries were cut to the first 20000 bases");

    let ran = desk.search(&format!(
        "{genomes}/S.Aureus/references/COL.fasta.gz --db db"
    ));
    assert_eq!(sizes(&ran), json!([8, 1, 100_000]));
    assert_eq!(
        counts(&ran.matches(), "USA300_FPR3757.fasta.gz"),
        [13297, 13329, 13329]
    );
    assert_eq!(
        counts(&ran.matches(), "MG1655-K12.fasta.gz"),
        [4822, 13329, 14496]
    );
    assert!(
        ran.matches()
            .iter()
            .all(|found| found["ani"].is_null() && found["p_value"].is_null())
    );

    let bases = genome("E.Coli/references/MG1655-K12");
    desk.write_fasta("start.fa", [("start", &bases[..10_000])]);
    let ran = desk.search("start.fa --db db");
    assert_eq!(
        counts(&ran.matches(), "MG1655-K12.fasta.gz"),
        [8295, 8295, 14496]
    );
}
