//! The commands of a querier who doesn't wait.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::json;
use sigdb_api::Name;
use sigdb_client::record::NamedStatus;
use sigdb_search::files::Destination;
use sigdb_search::report::{Warnings, printable};
use sigdb_search::{JobId, Kernel, Offer, PublicInfo, Record, State, Status};

use crate::options::{QueryOptions, ServerOptions, SketchOptions};
use crate::output::{self, ListFormat, OutputOptions};
use crate::{keys, terminal};

#[derive(clap::Args)]
pub(crate) struct Databases {
    #[command(flatten)]
    server: ServerOptions,
    #[command(flatten)]
    format: ListFormat,
}

impl Databases {
    pub(super) fn run(self) -> Result<()> {
        let offers = self.server.server()?.databases()?;
        let rows = offers.iter().map(|offer| {
            let left = offer
                .budget
                .map(|budget| format!("{} today, {} in all", budget.left_today, budget.left_total));
            [
                offer.name.to_string(),
                offer.entries.to_string(),
                left.unwrap_or_default(),
                offer.parameters.to_string(),
            ]
        });
        let header = ["database", "entries", "queries left", "parameters"];
        self.format
            .print(json!({"databases": offers}), header, rows)?;
        if self.format.is_table() {
            offers.iter().try_for_each(print_public_info)?;
        }
        Ok(())
    }
}

fn print_public_info(offer: &Offer) -> io::Result<()> {
    let (told, mut out) = (&offer.public_info, io::stdout());
    let radius = offer
        .threshold
        .as_ref()
        .map(|terms| terms.radius.to_string());
    if *told != PublicInfo::default() || radius.is_some() {
        writeln!(out, "\n{}", offer.name)?;
    }
    let published = (!told.published.is_empty()).then(|| told.published.join(", "));
    for (label, text) in [
        ("Description", &told.description),
        ("Contact", &told.contact),
        ("Published", &published),
        ("Radius", &radius),
    ] {
        if let Some(text) = text {
            writeln!(out, "  {label}: {}", printable(text))?;
        }
    }
    Ok(())
}

const EXAMPLES: &str = "Examples:
  job=$(sigdb submit sample.fasta --database genomes --key my.key)
  sigdb fetch $job --key my.key --wait";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Submit {
    #[command(flatten)]
    query: QueryOptions,
    #[command(flatten)]
    server: ServerOptions,
    /// The database's name at the server
    #[arg(long, value_name = "NAME")]
    database: Name,
    /// Your private key, from `sigdb keygen`. Without it the result could never be read
    #[arg(long)]
    key: PathBuf,
    #[command(flatten)]
    sketch: SketchOptions,
}

impl Submit {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let querier =
            keys::querier(keys::read(&self.key)?, kernel).sketching(self.sketch.sketching());
        let server = self.server.server()?;
        output::check_stdout().context("nothing is sent")?;
        for job in querier.submit(self.query.samples(), &server, self.database.as_str())? {
            writeln!(io::stdout(), "{}", job?)?;
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub(crate) struct ShowStatus {
    /// The id that `sigdb submit` printed [default: all your latest jobs]
    job: Option<JobId>,
    #[command(flatten)]
    server: ServerOptions,
    #[command(flatten)]
    format: ListFormat,
}

pub(super) const STATUS_COLUMNS: [&str; 6] =
    ["job", "database", "state", "chunks", "created", "reason"];

pub(super) fn status_row(status: &Status) -> [String; 6] {
    [
        status.id.to_string(),
        status.database.to_string(),
        status.state.name().into(),
        status.chunks_total.map_or("-".into(), |total| {
            format!("{}/{total}", status.chunks_done)
        }),
        format!("{:.0}", status.created),
        status.reason.clone().unwrap_or_default(),
    ]
}

impl ShowStatus {
    pub(super) fn run(self) -> Result<()> {
        let server = self.server.server()?;
        let jobs = match self.job {
            Some(job) => vec![server.status(job)?],
            None => server.jobs()?,
        };
        let record = Record::from_env();
        let jobs = Vec::from_iter(
            jobs.into_iter()
                .map(|status| NamedStatus::new(status, &record)),
        );
        let json = self
            .job
            .map_or_else(|| json!({"jobs": jobs}), |_| json!(jobs[0]));
        let row = |job: &NamedStatus| {
            status_row(&job.status)
                .into_iter()
                .chain([job.sample.clone().unwrap_or_default()])
        };
        let header = STATUS_COLUMNS.into_iter().chain(["sample"]);
        self.format.print(json, header, jobs.iter().map(row))
    }
}

#[derive(clap::Args)]
pub(crate) struct Fetch {
    /// The id that `sigdb submit` printed
    job: JobId,
    #[command(flatten)]
    server: ServerOptions,
    /// The private key that the query was encrypted with
    #[arg(long, required_unless_present = "output")]
    key: Option<PathBuf>,
    /// Save the encrypted result, for `sigdb decrypt`
    #[arg(short, long, value_name = "R")]
    output: Option<PathBuf>,
    /// Wait for the job to end
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    scores: OutputOptions,
}

impl Fetch {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let key = self.key.as_deref().map(keys::read).transpose()?;
        let destination = self.output.map(Destination::result).transpose()?;
        let warnings = Warnings::default();
        let server = self
            .server
            .server()?
            .on_event(warnings.before(terminal::show));
        let result = match self.wait {
            true => server.wait_for_result(self.job)?,
            false => server.result(self.job)?,
        };
        if let Some(destination) = destination {
            destination.write(|out| result.write(out))?;
        }
        if let Some(key) = key {
            let scores = keys::querier(key, kernel)
                .view(self.scores.needed())
                .on_event(warnings.before(terminal::show))
                .decrypt(&result);
            let mut scores = scores.with_context(|| format!("job {}", self.job))?;
            let receipt = Record::from_env().job(self.job);
            scores.origin.database = receipt.map(|receipt| receipt.database.to_string());
            self.scores.print(&[scores], &warnings.and(&[]))?;
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub(crate) struct Cancel {
    /// The id that `sigdb submit` printed
    job: JobId,
    #[command(flatten)]
    server: ServerOptions,
}

impl Cancel {
    pub(super) fn run(self) -> Result<()> {
        report_cancelled(&self.server.server()?.cancel(self.job)?)
    }
}

pub(super) fn report_cancelled(status: &Status) -> Result<()> {
    ensure!(
        status.state == State::Cancelled,
        "job {} had ended already: it is {}",
        status.id,
        status.state.name()
    );
    terminal::notice(format_args!(
        "job {} is cancelled, and still counts against its budget",
        status.id
    ));
    Ok(())
}
