//! What any release stored opens in this one.

use std::fs;

use sigdb_jobs::tenants::TenantsFile;

use crate::support::*;

#[test]
fn files_of_every_format_version_still_work() {
    let folders = fs::read_dir(format!("{ROOT}/tests/fixtures"))
        .unwrap()
        .map(|item| item.unwrap().path());
    let folders = Vec::from_iter(folders.filter(|path| path.is_dir()));
    assert!(!folders.is_empty());
    for folder in folders {
        let desk = Desk::new();
        succeed(desk.command("cp", "-r").arg(folder.join(".")).arg("."));
        let assert_counts = |command: &str| {
            let tsv = desk
                .sigdb(&format!("{command} --key key.json --format tsv"))
                .stdout;
            let counts = tsv
                .lines()
                .map(|line| Vec::from_iter(line.split('\t').take(5)).join("\t") + "\n");
            assert_eq!(
                String::from_iter(counts).as_bytes(),
                desk.read("counts.tsv"),
                "{}: {command}",
                folder.display()
            );
        };
        assert_counts("decrypt result");
        desk.sigdb("compare query --db database -o again --allow-scheme bfv --allow-scheme lwe");
        assert_counts("decrypt again");
        desk.sigdb("encrypt query.fasta --params parameters.json --key key.json -o fresh");
        desk.sigdb("compare fresh --db database -o again --allow-scheme bfv --allow-scheme lwe");
        assert_counts("decrypt again");

        let database = sigdb_database::Database::open(&desk.path("database")).unwrap();
        let filters = database.sketch_chunk(0, database.parameters()).unwrap();
        assert!(
            filters.iter().eq(database
                .chunk(0)
                .unwrap()
                .entries()
                .iter()
                .map(|entry| &entry.filter))
        );

        // It answers under LWE as it is, and with hints that are made without its sequences.
        let under_lwe = "search query.fasta --db database --scheme lwe --format tsv";
        let expected = desk
            .sigdb("decrypt result --key key.json --format tsv")
            .stdout;
        assert_eq!(desk.sigdb(under_lwe).stdout, expected);
        desk.sigdb("index -o database --hints always");
        assert!(
            sigdb_database::Database::open(&desk.path("database"))
                .unwrap()
                .has_hints()
        );
        assert_eq!(desk.sigdb(under_lwe).stdout, expected);

        // Its handles survive indexing anew.
        let slots = database.parameters().filter_bits();
        desk.sigdb(&format!(
            "index entries.fasta -o database --preset paper --filter-bits {slots}"
        ));
        assert_counts("search query.fasta --db database");

        let token = String::from_utf8(desk.read("token")).unwrap();
        let (_, tenant) = TenantsFile::new(&desk.path("tenants.toml"))
            .authenticate(token.trim())
            .unwrap();
        assert_eq!(
            (
                tenant.queries_per_day,
                tenant.queries_total,
                tenant.jobs_in_flight
            ),
            (Some(5), Some(50), Some(2))
        );
    }
}
