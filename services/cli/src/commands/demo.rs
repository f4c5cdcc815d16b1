use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use indicatif::DecimalBytes;
use rand::RngExt;
use rand::seq::IndexedRandom;
use sigdb_jobs::Deployment;
use sigdb_jobs::tenants::{Tenant, TenantsFile};
use sigdb_runtime::config::Secret;
use sigdb_runtime::files::private_temporary_folder;
use sigdb_runtime::{Config, store};
use sigdb_search::report::Caveats;
use sigdb_search::{Indexer, Kernel, Samples, Scheme, Server};
use sigdb_sketch::Filter;
use tokio::runtime::Runtime;

use super::serve;
use crate::output::OutputOptions;
use crate::{keys, terminal};

/// Each header is a name, then the accession and place of the excerpt.
const EXCERPTS: &str = include_str!("../../demo/excerpts.fasta");
const DATABASE: &str = "excerpts";
const SOURCE: &str = "H.pylori_G27";
const MUTATION_RATE: f64 = 0.02;

pub(super) fn run(kernel: Kernel) -> Result<()> {
    let mut out = io::stdout();
    let started = Instant::now();

    let folder = private_temporary_folder().context("making a temporary folder")?;
    let excerpts = folder.path().join("excerpts.fasta");
    std::fs::write(&excerpts, EXCERPTS)?;
    let indexer = Indexer::new().on_event(terminal::show);
    let database = indexer.create(&[excerpts], folder.path().join(DATABASE))?;
    let (_services, url, token) = start_services(folder.path(), kernel)?;
    let server = Server::new(&url, token.expose()).on_event(terminal::show);
    let offer = server.databases()?.pop();
    let parameters = &offer.context("no database is offered")?.parameters;
    let entries = database.entries();
    writeln!(
        out,
        "1. The OWNER indexes {entries} excerpts of real genomes, and at {url} publishes:
     {parameters}\n"
    )?;

    let sample = mutated(&excerpt(SOURCE)?.1);
    let key = keys::generate(Scheme::default())?;
    let filter = Filter::from_records(parameters, [sample.as_bytes()]);
    let percent = MUTATION_RATE * 100.0;
    let set = filter.magnitude();
    let slots = parameters.filter_bits();
    let start = &sample[..64];
    writeln!(
        out,
        "2. The QUERIER has a sample: {SOURCE} with {percent}% of its bases changed at random.
     {start}…
   Its k-mers set {set} of {slots} slots. The querier encrypts every slot, set or not.\n"
    )?;
    let bits = key.info().key_bits;
    let querier = keys::querier(key, kernel);
    let mut queries = querier.encrypt(Samples::from_bytes("sample", sample), parameters)?;
    let query = queries.next().context("the sample gave no query")??;

    let sent = query.to_bytes()?;
    let size = DecimalBytes(sent.len() as u64);
    let middle = hex::encode(&sent[sent.len() / 2..][..32]);
    writeln!(out, "3. The OWNER gets {size} of ciphertext under a {bits}-bit key, the same size for any sample:
     {middle}…
   It adds up each entry's slots under encryption, and sees neither query nor score.\n")?;
    let result = server.compare(DATABASE, &query)?;

    let size = DecimalBytes(result.to_bytes()?.len() as u64);
    writeln!(
        out,
        "4. The QUERIER gets {size} back, and decrypts scores, but no sequences or names:\n"
    )?;
    let scores = [querier.decrypt(&result)?];
    OutputOptions::default().print(&scores, &Caveats::default())?;

    let best = *scores[0].ranked().first().context("no scores")?;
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
    let mut tenant = Tenant::usual();
    tenant.databases = Some(vec![DATABASE.parse()?]);
    let token = TenantsFile::new(&tenants).add(&"demo".parse()?, tenant)?;
    let mut config = Config::default();
    (config.databases, config.tenants) = (Some(folder.display().to_string()), Some(tenants));

    let runtime = Runtime::new()?;
    let context = sigdb_runtime::Context::new(config);
    let server = runtime.block_on(context.listen(0))?;
    let url = format!("http://{}", server.address());
    let deployment =
        Deployment::with_store(context, kernel, store::in_memory(), Some(folder.into()))?;
    runtime.spawn(serve::all(deployment, server));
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
