use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use indicatif::DecimalBytes;
use rand::RngExt;
use rand::seq::IndexedRandom;
use sigdb_database::Labels;
use sigdb_jobs::client::Client;
use sigdb_jobs::tenants::{Tenant, TenantsFile};
use sigdb_jobs::{Owner, TenantName};
use sigdb_protocol::{Kernel, Query, Scheme};
use sigdb_runtime::Config;
use sigdb_runtime::config::Secret;
use sigdb_sketch::{Collection, Filter, Split};
use tokio::runtime::Runtime;

use super::serve;
use crate::files;
use crate::indexing::Surveyed;
use crate::options::{OutputOptions, SketchOptions};
use crate::remote::{Remote, database_name};
use crate::terminal::Bar;

/// Each header is a name, then the accession and place of the excerpt.
const EXCERPTS: &str = include_str!("../../demo/excerpts.fasta");
const SOURCE: &str = "H.pylori_G27";
const MUTATION_RATE: f64 = 0.02;

pub(super) fn run(kernel: Kernel) -> Result<()> {
    let mut out = io::stdout();
    let started = Instant::now();

    let (folder, name) = (files::private_folder()?, database_name("excerpts")?);
    let excerpts = Collection::from_bytes("excerpts", EXCERPTS.as_bytes(), Split::Record)?;
    let surveyed = Surveyed::new(excerpts, "excerpts", &SketchOptions::default())?;
    let database = surveyed.index(&folder.path().join(name.to_string()), Labels::Opaque)?;
    let (_services, url, token) = start_services(folder.path(), kernel)?;
    let remote = Remote::new(Client::new(&url, &token, None)?)?;
    let parameters = &remote.parameters(&name, &SketchOptions::default(), Scheme::default())?;
    let entries = database.entries();
    writeln!(
        out,
        "1. The OWNER indexes {entries} excerpts of real genomes, and at {url} publishes:"
    )?;
    writeln!(out, "     {parameters}\n")?;

    let sample = mutated(&excerpt(SOURCE)?.1);
    let key = files::generate_key(Scheme::default(), None)?;
    let filter = Filter::from_records(parameters, [sample.as_bytes()]);
    let (percent, set, slots) = (
        MUTATION_RATE * 100.0,
        filter.magnitude(),
        parameters.filter_bits(),
    );
    writeln!(
        out,
        "2. The QUERIER has a sample: {SOURCE} with {percent}% of its bases changed at random."
    )?;
    writeln!(out, "     {}…", &sample[..64])?;
    writeln!(
        out,
        "   Its k-mers set {set} of {slots} slots. The querier encrypts every slot, set or not.\n"
    )?;
    let query = Query::encrypt(
        &key,
        parameters,
        "sample",
        &filter,
        kernel,
        &Bar::new("Encrypting"),
    )?;

    let sent = query.to_bytes()?;
    let (size, bits) = (DecimalBytes(sent.len() as u64), key.info().key_bits);
    writeln!(
        out,
        "3. The OWNER gets {size} of ciphertext under a {bits}-bit key, the same size for any sample:"
    )?;
    writeln!(out, "     {}…", glimpse(&sent))?;
    writeln!(
        out,
        "   It adds up each entry's slots under encryption, and sees neither query nor score.\n"
    )?;
    let result = remote.search(&name, &query)?;

    let size = DecimalBytes(result.to_bytes()?.len() as u64);
    writeln!(
        out,
        "4. The QUERIER gets {size} back, and decrypts scores, but no sequences or names:\n"
    )?;
    let scores = [result.decrypt(&key, kernel)?];
    OutputOptions::default().print(&scores)?;

    let best = scores[0]
        .matches
        .iter()
        .max_by(|a, b| a.iou.total_cmp(&b.iou))
        .context("no scores")?;
    let source = database
        .resolve(&[best.entry.parse()?])?
        .remove(0)
        .context("an unknown handle")?;
    writeln!(
        out,
        "\n5. The QUERIER chooses to ask about {}, and the OWNER resolves it:",
        best.entry
    )?;
    writeln!(out, "     {source} ({})\n", excerpt(&source)?.0)?;
    let seconds = started.elapsed().as_secs_f64();
    writeln!(
        out,
        "That took {seconds:.1} s on the {kernel} kernel. Try your own: sigdb search QUERY --db FILE"
    )?;
    Ok(())
}

/// Runs what `sigdb serve all` runs, on a free port of loopback, until the runtime is dropped.
/// Also gives its URL and a tenant's token.
fn start_services(folder: &Path, kernel: Kernel) -> Result<(Runtime, String, Secret)> {
    let tenants = folder.join("tenants.toml");
    let token = TenantsFile::new(&tenants).add(&TenantName("demo".parse()?), Tenant::default())?;
    let mut config = Config::default();
    (config.databases, config.tenants) = (Some(folder.display().to_string()), Some(tenants));

    let runtime = Runtime::new()?;
    let context = sigdb_runtime::Context::new(config);
    let server = runtime.block_on(context.listen(0))?;
    let url = format!("http://{}", server.address());
    runtime.spawn(serve::all(
        Owner::connect_or_embed(context, kernel)?,
        server,
    ));
    Ok((runtime, url, token))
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
