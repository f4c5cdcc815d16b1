//! Archives that the usual tools write.

use crate::support::*;

#[test]
fn a_zip_or_a_tar_gives_the_scores_of_its_folder() {
    let desk = Desk::with_sequences();
    desk.write("ncbi/README.md", "Notes\n");
    desk.write("ncbi/data/GCF_1/genomic.gff", "##gff-version 3\n");
    desk.write("ncbi/data/GCF_1/GCF_1_genomic.fna", desk.read("entries.fa"));
    desk.write_fasta(
        &format!("ncbi/data/{}/GCF_2_genomic.fna", "long".repeat(40)),
        [("x", dna(900))],
    );
    desk.shell(
        "zip -qr a.zip ncbi; zip -qr -Z bzip2 b.zip ncbi; zip -qr -fz c.zip ncbi; zip -qr - ncbi | cat >d.zip
         for ending in tar tar.gz tar.bz2 tar.xz tar.zst; do tar -caf a.$ending ncbi; done; tar -cf pax.tar --format=pax -C ncbi .",
    );
    let expected = desk.search("query.fa --db ncbi");
    assert_eq!(
        expected.column("entry"),
        ["GCF_1_genomic.fna", "GCF_2_genomic.fna"]
    );
    for archive in
        "a.zip b.zip c.zip d.zip a.tar a.tar.gz a.tar.bz2 a.tar.xz a.tar.zst pax.tar".split(' ')
    {
        let found = desk.search(&format!("query.fa --db {archive}"));
        assert_eq!(
            found.noticed("2 files hold no DNA").stdout,
            expected.stdout,
            "{archive}"
        );
    }
    assert_eq!(
        desk.shell("cat a.zip | sigdb search query.fa --db - --format json")
            .stdout,
        expected.stdout
    );
    desk.shell("tar -caf one.tar.xz entries.fa; sigdb index one.tar.xz -o one")
        .noticed("all 12 records of entries.fa");
    desk.sigdb("index one.tar.xz -o one --entries record --replace")
        .noticed("12 entries");
    desk.shell("zip -qr -P secret locked.zip ncbi");
    desk.refused("index locked.zip -o db", "a zip file with a password");
}

#[test]
fn a_bomb_is_refused_within_a_cap_on_memory_and_disk() {
    let desk = Desk::new();
    desk.shell(
        "(echo '>a'; head -c 600M /dev/zero | tr '\\0' A) >a.fa; tar -caf bomb.tar.zst a.fa; zip -qm bomb.zip a.fa
         cp bomb.tar.zst 0.zip; for i in 1 2 3 4 5 6; do zip -q $i.zip $((i - 1)).zip; done",
    );
    for (archive, reason) in [
        ("bomb.zip", "expands"),
        ("bomb.tar.zst", "expands"),
        ("1.zip", "expands"),
        ("6.zip", "nested"),
    ] {
        // 200 MB of data, and files of 100 MB.
        let capped = format!("ulimit -d 200000 -f 100000; exec {SIGDB} index {archive} -o db");
        desk.refuses(
            desk.command("bash", "-c")
                .arg(capped)
                .env("RAYON_NUM_THREADS", "2"),
            reason,
        );
    }
}
