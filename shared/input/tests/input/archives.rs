//! An archive reads as the folder that it holds, within limits.

use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;

use sigdb_input::*;
use tar::EntryType;

use crate::support::*;

type Files<'a> = &'a [(&'a str, &'a [u8])];

fn zip(files: Files<'_>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, content) in files {
        zip.start_file(*path, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A member with any path at all. A link's `content` is its target.
fn member(kind: EntryType, path: &str, content: &[u8]) -> Vec<u8> {
    let (mut header, mut tar) = (tar::Header::new_old(), tar::Builder::new(Vec::new()));
    header.set_entry_type(kind);
    header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
    let content = match kind {
        EntryType::Link | EntryType::Symlink => {
            header.set_link_name_literal(content).unwrap();
            &[]
        }
        _ => content,
    };
    header.set_size(content.len() as u64);
    header.set_cksum();
    tar.append(&header, content).unwrap();
    tar.get_ref().clone()
}

fn tar(files: Files<'_>) -> Vec<u8> {
    let members = files
        .iter()
        .flat_map(|(path, content)| member(EntryType::Regular, path, content));
    members.chain([0; 1024]).collect()
}

const A: &[u8] = b">a\nAAAA\n";
const C: &[u8] = b">c\nCCCC\n";

#[test]
fn every_kind_gives_the_entries_of_its_folder_in_order() {
    let packed = gzip(C);
    let files: Files<'_> = &[
        ("./data/y/contigs.fa", A),
        ("README.md", b"Genomes.\n"),
        ("data/x/contigs.fa", &packed),
        ("__MACOSX/data/._b.fa", A),
        ("db/sigdb.json", b"{}"),
        ("db/sequences/1", A),
        ("b.fa", A),
    ];
    let (first, rest) = files.split_at(3);
    for (kind, archive) in [
        ("zip", zip(files)),
        ("tar", tar(files)),
        ("tar.gz", gzip(tar(files))),
        ("tar.zst", zstd::encode_all(&tar(files)[..], 3).unwrap()),
        ("zip.gz", gzip(zip(files))),
        ("two tars joined", [tar(first), tar(rest)].concat()),
        ("a tar in a zip", zip(&[("inner", &gzip(tar(files)))])),
    ] {
        assert_eq!(
            entries(&open(archive).unwrap()).unwrap(),
            "b.fa=AAAA x/contigs.fa=CCCC y/contigs.fa=AAAA",
            "{kind}"
        );
    }
}

#[test]
fn paths_and_links_never_lead_out_of_it() {
    let folder = folder_of(&[("secret.fa", ">s\nGGGG\n")]);
    let [secret, planted] = ["secret.fa", "planted.fa"].map(|name| folder.path().join(name));
    let text = |path: &Path| path.to_str().unwrap().to_owned();
    let archive = [
        member(EntryType::Regular, &text(&planted), A),
        member(EntryType::Regular, "../up.fa", C),
        member(EntryType::Regular, "d/real.fa", C),
        member(EntryType::Link, "hard.fa", b"d/real.fa"),
        member(EntryType::Symlink, "e/soft.fa", b"../hard.fa"),
        member(EntryType::Symlink, "absolute", text(&secret).as_bytes()),
        member(EntryType::Symlink, "relative", b"../secret.fa"),
        member(EntryType::Link, "hard-out", text(&secret).as_bytes()),
        member(EntryType::Symlink, "loop", b"loop"),
        vec![0; 1024],
    ];
    let path = folder.path().join("in.tar");
    fs::write(&path, archive.concat()).unwrap();
    let collection = Collection::open(&[path], None).unwrap();
    let found = entries(&collection).unwrap();
    assert!(
        found.starts_with("up.fa=CCCC real.fa=CCCC soft.fa=CCCC hard.fa=CCCC")
            && !found.contains("GGGG"),
        "{found}"
    );
    assert_eq!(collection.passed_over().len(), 4);
    assert!(!planted.exists());

    let dangling = [
        member(EntryType::Symlink, "a.fa", text(&secret).as_bytes()),
        archive.concat(),
    ];
    crate::support::assert_says(
        open(dangling.concat()).err().unwrap(),
        "a.fa: this is a link",
    );
}

#[test]
fn in_a_folder_it_adds_only_what_was_not_unpacked_from_it() {
    let folder = folder_of(&[
        ("a.fa", A.to_vec()),
        ("b.fa", A.to_vec()),
        ("download.zip", zip(&[("a.fa", A), ("b.fa", C)])),
        ("notes.docx", zip(&[("[Content_Types].xml", A)])),
    ]);
    let path = |name| folder.path().join(name);
    let collection = Collection::open(&[folder.path()], None).unwrap();
    assert_eq!(
        entries(&collection).unwrap(),
        "a.fa=AAAA b.fa=AAAA download.zip/b.fa=CCCC"
    );
    assert_eq!(collection.archives(), [path("download.zip")]);
    assert_eq!(collection.passed_over(), [path("notes.docx")]);
}

#[test]
fn in_a_folder_a_damaged_one_is_the_error_that_it_is_alone() {
    for (archive, reason) in [
        (gzip(&tar(&[("c.fa", C)])[..600]), "truncated"),
        (tar(&[("c.fa", b">c\nAC\n>d\nA!\n")]), "line 4"),
    ] {
        let folder = folder_of(&[("a.fa", A.to_vec()), ("batch", archive)]);
        let opened = Collection::open(&[&folder], None).map_err(|error| error.to_string());
        let read = opened.and_then(|found| entries(&found).map_err(|error| error.to_string()));
        assert_says(read.unwrap_err(), reason);
    }
}

#[test]
fn in_a_folder_it_displaces_no_allele_table() {
    let loci = String::from_iter((0..8).map(|locus| format!("\tlocus{locus}")));
    let table = format!("FILE{loci}\nx{}\n", "\t1".repeat(8));
    let backup = zip(&[("a.fa", A), ("more.tsv", table.as_bytes())]);
    let folder = folder_of(&[("calls.tsv", table.into_bytes()), ("backup.zip", backup)]);
    let collection = Collection::open(&[&folder], None).unwrap();
    assert!(collection.has_tables());
    assert_eq!(collection.archives(), [folder.path().join("backup.zip")]);
}

#[test]
fn one_that_is_cut_short_anywhere_is_refused() {
    let files: Files<'_> = &[("a.fa", A), ("c.fa", C)];
    for (whole, longest) in [
        (zip(files), None),
        (gzip(tar(files)), None),
        (tar(files), Some(2_048)),
    ] {
        // The first block is what shows a tar to be one.
        let shortest = longest.map_or(4, |_| 512);
        for len in shortest..=longest.unwrap_or(whole.len() - 1) {
            let message = refusal(&whole[..len]);
            assert!(message.contains("truncated"), "{len}: {message}");
        }
    }
}

#[test]
fn one_that_expands_a_thousandfold_or_nests_deeply_is_refused() {
    let huge = [&b">a\n"[..], &vec![b'A'; 100 << 20]].concat();
    let packed = gzip(&huge);
    let links = (0..2_000).flat_map(|i| member(EntryType::Link, &i.to_string(), b"a.fa"));
    let linked = [
        member(EntryType::Regular, "a.fa", &huge[..1 << 20]),
        links.collect(),
        vec![0; 1024],
    ];
    for (kind, archive) in [
        ("zip", zip(&[("a.fa", &huge)])),
        ("tar.gz", gzip(tar(&[("a.fa", &huge)]))),
        ("a hidden member", gzip(tar(&[("a.fa", A), (".b", &huge)]))),
        ("a compressed member", tar(&[("a.fa.gz", &packed)])),
        ("signatures", zip(&[("a.sig.gz", &packed)])),
        ("links", gzip(linked.concat())),
    ] {
        let message = refusal(archive);
        assert!(
            message.contains("expands to over 800 times"),
            "{kind}: {message}"
        );
    }

    let nested = |depth| (0..depth).fold(A.to_vec(), |inner, _| zip(&[("x", &inner)]));
    assert_eq!(entries(&open(nested(3)).unwrap()).unwrap(), "x=AAAA");
    assert!(refusal(nested(4)).starts_with("in: it has archives nested over 3 deep"));
}

#[test]
fn one_with_endless_names_or_members_is_refused() {
    let named = |len| {
        let mut name = member(EntryType::GNULongName, "././@LongLink", &vec![b'x'; len]);
        let mut header = tar::Header::from_byte_slice(&name[..512]).clone();
        header.as_mut_bytes()[257..265].copy_from_slice(b"ustar  \0");
        header.set_cksum();
        name[..512].copy_from_slice(header.as_bytes());
        [name, tar(&[("a", A)])].concat()
    };
    assert_says(refusal(named(5_000)), "over 4096 bytes");
    assert_says(refusal(named(20 << 20)), "a header is too long");
    let deep = format!("{}a.fa", "d/".repeat(65));
    assert_says(refusal(zip(&[(&deep, A)])), "or 64 folders");
    let long = named(4_000).repeat(8_500);
    assert_says(refusal(long), "its paths take over 32 MiB");
    let many = member(EntryType::Fifo, "a", b"").repeat(250_001);
    assert_says(refusal([many, tar(&[])].concat()), "over 250000 files");
}
