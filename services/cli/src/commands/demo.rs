use std::io::{self, Write};
use std::time::Instant;

use anyhow::{Context, Result};
use indicatif::DecimalBytes;
use rand::RngExt;
use rand::seq::IndexedRandom;
use sigdb_database::Labels;
use sigdb_protocol::{Kernel, Key, Query, ResultSet, Scheme};
use sigdb_sketch::{Collection, Filter, Split};

use crate::files;
use crate::indexing::Surveyed;
use crate::options::{OutputOptions, SketchOptions};
use crate::terminal::Bar;

/// Each header is a name, then the accession and place of the excerpt.
const EXCERPTS: &str = include_str!("../../demo/excerpts.fasta");
const SOURCE: &str = "H.pylori_G27";
const MUTATION_RATE: f64 = 0.02;

pub(super) fn run(kernel: Kernel) -> Result<()> {
    let mut out = io::stdout();
    let started = Instant::now();

    let folder = files::private_folder()?;
    let excerpts = Collection::from_bytes("excerpts", EXCERPTS.as_bytes(), Split::Record)?;
    let database = Surveyed::new(excerpts, "excerpts", &SketchOptions::default())?.index(
        folder.path(),
        Labels::Opaque,
        false,
    )?;
    let parameters = database.parameters();
    writeln!(
        out,
        "1. The OWNER indexes {} excerpts of real genomes, and publishes only this:",
        database.entries()
    )?;
    writeln!(out, "     {parameters}\n")?;

    let sample = mutated(&excerpt(SOURCE)?.1);
    let key = Key::generate(Scheme::default(), None)?;
    let filter = Filter::from_records(parameters, [sample.as_bytes()]);
    writeln!(
        out,
        "2. The QUERIER has a sample: {SOURCE} with {}% of its bases changed at random.",
        MUTATION_RATE * 100.0
    )?;
    writeln!(out, "     {}…", &sample[..64])?;
    writeln!(
        out,
        "   Its k-mers set {} of {} slots. The querier encrypts every slot, set or not.\n",
        filter.magnitude(),
        parameters.filter_bits()
    )?;
    let mut sent = Vec::new();
    Query::encrypt(
        &key,
        parameters,
        "sample",
        &filter,
        kernel,
        &Bar::new("Encrypting"),
    )?
    .write(&mut sent)?;

    writeln!(
        out,
        "3. The OWNER gets {} of ciphertext under a {}-bit key, the same size for any sample:",
        DecimalBytes(sent.len() as u64),
        key.info().key_bits
    )?;
    writeln!(out, "     {}…", glimpse(&sent))?;
    writeln!(
        out,
        "   It adds up each entry's slots under encryption, and sees neither query nor score.\n"
    )?;
    let mut returned = Vec::new();
    Query::read(&sent[..])?
        .check(kernel)?
        .compare(&database, &Bar::new("Comparing"))?
        .write(&mut returned)?;

    writeln!(
        out,
        "4. The QUERIER gets {} back, and decrypts scores, but no sequences or names:\n",
        DecimalBytes(returned.len() as u64)
    )?;
    let scores = [ResultSet::read(&returned[..])?.decrypt(&key, kernel)?];
    OutputOptions::default().print(&scores)?;

    let best = scores[0]
        .matches
        .iter()
        .max_by(|a, b| a.iou.total_cmp(&b.iou))
        .context("no scores")?;
    let name = database
        .resolve(&[best.entry.parse()?])?
        .remove(0)
        .context("an unknown handle")?;
    writeln!(
        out,
        "\n5. The QUERIER chooses to ask about {}, and the OWNER resolves it:",
        best.entry
    )?;
    writeln!(out, "     {name} ({})\n", excerpt(&name)?.0)?;
    writeln!(
        out,
        "That took {:.1} s on the {kernel} kernel. Try your own: sigdb search QUERY --db FILE",
        started.elapsed().as_secs_f64()
    )?;
    Ok(())
}

/// The description and the bases of a bundled excerpt.
fn excerpt(name: &str) -> Result<(&'static str, String)> {
    let record = EXCERPTS
        .split('>')
        .find_map(|record| record.strip_prefix(name)?.strip_prefix(' '));
    let mut lines = record
        .with_context(|| format!("no excerpt is called {name}"))?
        .lines();
    Ok((lines.next().unwrap_or_default(), lines.collect()))
}

fn mutated(bases: &str) -> String {
    let mut rng = rand::rng();
    let mutate = |base: char| {
        let others = Vec::from_iter("ACGT".chars().filter(|&other| other != base));
        match rng.random_bool(MUTATION_RATE) {
            true => others.choose(&mut rng).copied().unwrap_or(base),
            false => base,
        }
    };
    bases.chars().map(mutate).collect()
}

/// Some bytes from the middle, in hexadecimal.
fn glimpse(bytes: &[u8]) -> String {
    bytes[bytes.len() / 2..][..32]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}
