//! `sigdb tenant disclosure`: what one tenant can learn, for someone who must answer for that and is no cryptographer.

use std::io::{self, Write};

use anyhow::{Context, Result};
use serde_json::json;
use sigdb_api::{DatabaseName, Labels, TenantName};
use sigdb_database::{Catalog, Database};
use sigdb_jobs::tenants::Tenant;
use sigdb_jobs::{Exposures, database_names};
use sigdb_protocol::{Exposure, Opening, Simulation};
use sigdb_report::{count, html_app, printable};
use sigdb_runtime::Config;
use sigdb_search::files::Destination;
use sigdb_sketch::{Gate, GateRule};

use super::access::exposed;

/// About so many unrelated assemblies fit in one query, since each fills a tenth of its buckets.
const GENOMES_IN_A_QUERY: u32 = 5;

/// Each has a topic, and what is said of it.
type Paragraphs = Vec<(&'static str, String)>;

/// Prints it, or writes it as a page.
pub(super) fn write(
    name: &TenantName,
    tenant: &Tenant,
    config: &Config,
    page: Option<Destination>,
) -> Result<()> {
    let location = config.databases.as_ref();
    let location = location.context(
        "set SIGDB_DATABASES to where the databases are, or give the services' --config",
    )?;
    let catalog = Catalog::open(location, config.ca_file.as_deref())?;
    let mut sections = vec![("In short".to_owned(), overview(name, tenant))];
    for found in database_names(&catalog)?
        .iter()
        .filter(|found| tenant.sees(found))
    {
        let database = catalog.database(found.0.as_str(), None)?;
        sections.push((
            format!("The database {found}"),
            of_database(tenant, found, &database, config)?,
        ));
    }
    sections.push(("What you learn of the partner".into(), of_tenant()));

    let title = format!("What the partner {name} can learn");
    if let Some(page) = page {
        let html = html_app(
            include_str!("disclosure.html"),
            "",
            "",
            json!({"title": title, "sections": sections}),
        )?;
        return Ok(page.write(|out| out.write_all(html.as_bytes()))?);
    }
    let mut out = io::stdout().lock();
    writeln!(out, "# {title}")?;
    for (heading, paragraphs) in sections {
        writeln!(out, "\n## {heading}")?;
        paragraphs
            .iter()
            .try_for_each(|(topic, text)| writeln!(out, "\n{topic} {text}"))?;
    }
    Ok(())
}

fn overview(name: &TenantName, tenant: &Tenant) -> Paragraphs {
    let which = match tenant.all_databases {
        false => "only the databases below",
        true => "the databases below, and any that you add later",
    };
    vec![
        ("Who.", format!("Whoever has the token of the partner {name} may search {which}. A search compares one of its samples with each of your entries, such as an isolate.")),
        ("What is at stake.", "What a search discloses can't be taken back. The figures here come from the present settings and entries, so write this again when those change.".into()),
        ("How sure this is.", "It holds whatever software the partner runs, if the cryptography is sound. Nobody independent has audited that.".into()),
    ]
}

fn of_database(
    tenant: &Tenant,
    name: &DatabaseName,
    database: &Database,
    config: &Config,
) -> Result<Paragraphs> {
    let exposures = Exposures::default();
    let (per_day, total) = exposures.budget(tenant, &config.limits, name, database)?;
    let label = match database.labels() {
        Labels::Names => "its name",
        Labels::Opaque => "its handle, a code that only you can turn into its name",
    };
    let mut paragraphs = vec![(
        "Size.",
        format!(
            "It has {}. Version {}.",
            count(database.entries(), "entry", "entries"),
            database.version()
        ),
    )];
    let has_loci = database.parameters().has_loci();
    match database.gate() {
        _ if !has_loci => paragraphs.extend([
            ("Every entry, matching or not.", format!("Each search gives {label}, about how long its sequence is, and how much of that the sample shares.")),
            ("What a cheat could add.", of_exact_cheat(tenant, total, &*exposures.of(name, database)?)),
        ]),
        _ if tenant.exact_distances => paragraphs.extend([
            ("Every entry, matching or not.", format!("You have allowed this partner exact distances. Each search gives every entry's distance from the sample, and {label}.")),
            ("What a cheat could add.", "Some dozens of such queries can give every entry's genetic profile. Count this as disclosing the whole collection.".into()),
        ]),
        None => return Ok(vec![("Nothing.", "It answers this partner no search, until you run `sigdb index -o DB --upgrade`.".into())]),
        Some(gate) => {
            paragraphs.extend(by_threshold(tenant.radius_in(database), label, gate, database));
            paragraphs.push(("What a cheat could add.", of_cheat(tenant.radius_in(database), if per_day == 0 { 0 } else { total }, gate, database)?));
        }
    }
    paragraphs.push(("Columns.", of_columns(tenant, database)));
    paragraphs.push(("Queries.", format!("An honest search takes one for each sample. It may make {per_day} a day and {total} in all, until you reset its count.")));
    Ok(paragraphs)
}

fn by_threshold(radius: u32, label: &str, gate: &Gate, database: &Database) -> Paragraphs {
    // One difference in 31 is hidden from the gate, and seldom as many as one in 12.
    let further = 2 + radius / 12;
    let (profile, past) = match gate.rule() {
        GateRule::Table { core: None, .. } => (
            "its allele at every locus",
            format!("a few differences further, seldom more than {further}"),
        ),
        GateRule::Table { .. } => (
            "its allele at every locus",
            format!(
                "a few differences further, seldom more than {further}, or near in the loci that most entries share and far in the rest"
            ),
        ),
        GateRule::Assembly { .. } => (
            "fingerprints of its whole genome",
            "up to about three times as far, or 10 differences further if that is more".into(),
        ),
    };
    let within = count(radius, "difference", "differences");
    let never = match database.left_out() {
        0 => String::new(),
        left_out => format!(
            " {} incomplete or mixed, and may never match.",
            count(left_out, "entry is", "entries are")
        ),
    };
    vec![
        (
            "An entry that matches.",
            format!(
                "An entry matches if it is within {within} of a sample. A match discloses its genetic profile: the partner gets {profile}, as codes that it can turn back by guessing. It also gets {label}, and the columns below. The same goes for some entries that are {past}."
            ),
        ),
        (
            "An entry that doesn't.",
            format!(
                "The partner gets it only in encrypted form, and learns just that it is no match: not its distance, name or columns. It does learn how many entries there are, when one is added or removed, which loci are compared, and how long the longest name and published row are.{never}"
            ),
        ),
    ]
}

fn of_cheat(radius: u32, queries: u32, gate: &Gate, database: &Database) -> Result<String> {
    let (means, simulated, samples) = match gate.rule() {
        GateRule::Table { min_called, .. } => (
            format!("leave {}% of the loci out of a query", 100 - min_called),
            "This".to_owned(),
            queries,
        ),
        GateRule::Assembly { most_lacking, .. } => (
            format!(
                "put about {GENOMES_IN_A_QUERY} unrelated genomes in one query, leave up to {}% of the loci out of each",
                most_lacking.div_ceil(10)
            ),
            format!("This, with {}% left out,", most_lacking / 20),
            queries.saturating_mul(GENOMES_IN_A_QUERY),
        ),
    };
    let simulation = Simulation::new(database, radius)?;
    let [few, half] = [10, 2].map(|every| simulation.run(every, samples));
    let told = |Opening {
                    held,
                    others,
                    honest,
                    cheating,
                    ..
                }: Opening| {
        format!(
            "If it held {held} of these isolates already, honest searches with those disclosed {honest} of the other {others}, and cheating {cheating}."
        )
    };
    let tried = few.held + few.others;
    let of_some = match database.entries() - database.left_out() {
        all if all <= tried => "these entries".to_owned(),
        all => format!("{tried} of the {all} entries that can match, chosen at random"),
    };
    Ok(format!(
        "It can {means} so that more entries match, and search again from each entry that it has been shown. It needs a near relative to start from, as from a public archive. {simulated} was simulated on {of_some}, with up to {}. {} {} A cleverer cheat may reach more.",
        count(few.queries, "sample", "samples"),
        told(few),
        told(half),
    ))
}

fn of_exact_cheat(tenant: &Tenant, total: u32, exposure: &Exposure) -> String {
    format!(
        "With queries made for the purpose it can test whether an entry holds a sequence that it has guessed, and read a little of each entry with every query. It has {}{}. {}. What near-identical entries have in common is read sooner.",
        count(total, "query", "queries"),
        if tenant.pack {
            ", with packed results, which tell far more"
        } else {
            ""
        },
        exposed(tenant, total, exposure)
    )
}

fn of_columns(tenant: &Tenant, database: &Database) -> String {
    let all = database.public_info();
    let given = all.shared(tenant.columns.as_deref()).public_info.published;
    let withheld = Vec::from_iter(
        all.published
            .iter()
            .filter(|title| !given.contains(title))
            .cloned(),
    );
    let mut words = match &given[..] {
        [] => "It gets no column of your metadata.".to_owned(),
        given => format!(
            "With each entry that it is shown, it gets: {}. It gets no other column.",
            given.join(", ")
        ),
    };
    if !withheld.is_empty() {
        words += &format!(
            " Published, but not to this partner: {}.",
            withheld.join(", ")
        );
    }
    let is_unknown = |&title: &&String| {
        all.shared(Some(std::slice::from_ref(title)))
            .public_info
            .published
            .is_empty()
    };
    let unknown = Vec::from_iter(tenant.columns.iter().flatten().filter(is_unknown).cloned());
    if !unknown.is_empty() {
        words += &format!(
            " Named for this partner, but not published here: {}.",
            unknown.join(", ")
        );
    }
    printable(&words)
}

fn of_tenant() -> Paragraphs {
    vec![
        ("You learn", "when it searches, from what network address, in which database, for how many samples, and under what scheme and radius. The audit trail keeps the time, the address and the database.".into()),
        ("You don't learn", "a sample's name or content, whether it had a match, or which entries matched, unless the partner tells you. Asking you about an entry does tell you.".into()),
    ]
}
