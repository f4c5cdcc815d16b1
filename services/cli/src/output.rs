//! The flags that choose how scores and lists are shown, and showing them.

use std::io::{self, Write};

use anyhow::Result;
use clap::{Args, ValueEnum};
use sigdb_report::printable_json;
use sigdb_search::files::Destination;
use sigdb_search::report::{self, Caveats, Column, Format, View};
use sigdb_search::{Labels, Scores};

use crate::options::{Limit, number_or_all};
use crate::terminal;

fn fraction(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (0.0..=1.0).contains(number));
    number.ok_or("scores are fractions from 0 to 1")
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum FormatName {
    #[default]
    Table,
    Tsv,
    Csv,
    Json,
}

/// How scores are shown.
#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputOptions {
    /// A table for people, or every digit for programs
    #[arg(long, value_enum, default_value_t)]
    format: FormatName,
    /// Show each query's N best entries, or `all` [default: all, but 10 in a table of exact scores without --max-distance]
    #[arg(long, value_name = "N", value_parser = number_or_all)]
    top: Option<Limit>,
    /// The column to rank by, best first [default: matches beyond chance first, then iou; or allele_distance where there is one]
    #[arg(long, value_name = "COLUMN")]
    sort: Option<Column>,
    /// Show only entries that reach X: in the --sort column if that is a similarity, else in iou
    #[arg(long, value_name = "X", value_parser = fraction)]
    min_score: Option<f64>,
    /// The radius: an entry matches if its allele distance is at most N, and no other is shown [default: the owner's radius for you, or else 10]
    #[arg(long, value_name = "N")]
    max_distance: Option<u32>,
    /// Also write a page with a plot and up to 20,000 entries' scores, which opens in a browser with no network
    #[arg(long, value_name = "FILE.html", value_parser = |path: &str| Destination::report(path))]
    report: Option<Destination>,
}

impl OutputOptions {
    fn view(&self) -> View {
        let cut = self.format == FormatName::Table && self.max_distance.is_none();
        let default_top = Limit(cut.then_some(10));
        let mut view = View::default();
        view = self.sort.map_or(view, |column| view.sorted_by(column));
        view.top = self.top.unwrap_or(default_top).0.map(|top| top as usize);
        view.min_score = self.min_score;
        view.max_distance = self.max_distance;
        view.brief = cut && self.top.is_none() && self.min_score.is_none();
        view
    }

    /// The matches that [`Self::print`] needs.
    pub(crate) fn needed(&self) -> View {
        match self.report {
            Some(_) => self.view().with_page(),
            None => self.view(),
        }
    }

    /// A report starts with the `caveats`.
    pub(crate) fn print(&self, scores: &[Scores], caveats: &Caveats) -> Result<()> {
        let terminal_width = console::Term::stdout()
            .size_checked()
            .map(|(_, width)| width.into());
        let format = match self.format {
            FormatName::Table => Format::Table {
                width: terminal_width.unwrap_or(usize::MAX),
            },
            FormatName::Tsv => Format::Tsv,
            FormatName::Csv => Format::Csv,
            FormatName::Json => Format::Json,
        };
        let view = self.view();

        // If one of the two can't be written, the other still is.
        let report = self.report.clone();
        let reported = report.map(|report| {
            report.write(|out| report::write_partial(out, scores, caveats, &view, Format::Html))
        });
        if scores.iter().any(|scores| scores.labels == Labels::Opaque) {
            terminal::notice(
                "entries are shown by their handles, which only the owner can resolve; \
                 asking about one tells the owner what your query resembles",
            );
        }
        let printed = report::write(io::stdout().lock(), scores, &view, format);
        reported.transpose()?;
        Ok(printed?)
    }
}

/// Fails if standard output can be seen to take nothing, so that nothing is paid for in vain.
pub(crate) fn check_stdout() -> Result<()> {
    #[cfg(unix)]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let stdout = io::stdout();
        let mut polled = [PollFd::new(&stdout, PollFlags::OUT)];
        // A pipe whose reader has gone still takes an empty write.
        let _ = poll(&mut polled, Some(&Timespec::default()));
        anyhow::ensure!(
            !polled[0].revents().contains(PollFlags::ERR),
            "nothing reads standard output"
        );
        if let Err(error) = rustix::io::write(&stdout, &[]) {
            anyhow::bail!("standard output can't be written: {error}");
        }
    }
    Ok(())
}

pub(crate) fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum TableOrJson {
    Table,
    Json,
}

/// How a list of things other than scores is shown.
#[derive(Args)]
pub(crate) struct ListFormat {
    /// A table for people, or JSON for programs
    #[arg(long, value_enum, default_value = "table")]
    format: TableOrJson,
}

impl ListFormat {
    pub(crate) fn is_table(&self) -> bool {
        matches!(self.format, TableOrJson::Table)
    }

    pub(crate) fn print(
        &self,
        json: serde_json::Value,
        header: impl IntoIterator<Item = &'static str>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = String>>,
    ) -> Result<()> {
        let mut out = io::stdout().lock();
        if !self.is_table() {
            return Ok(writeln!(out, "{}", printable_json(&format!("{json:#}")))?);
        }
        let mut lines = vec![Vec::from_iter(header.into_iter().map(String::from))];
        lines.extend(
            rows.into_iter()
                .map(|row| Vec::from_iter(row.into_iter().map(|cell| report::printable(&cell)))),
        );
        let width = |column: usize| {
            lines
                .iter()
                .map(|line| line[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths = Vec::from_iter((0..lines[0].len()).map(width));
        for line in &lines {
            let cells = line.iter().zip(&widths).map(|(cell, &width)| {
                console::pad_str(cell, width + 2, console::Alignment::Left, None)
            });
            writeln!(out, "{}", String::from_iter(cells).trim_end())?;
        }
        Ok(())
    }
}
