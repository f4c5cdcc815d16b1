//! Scores, as the arguments of Python's `Results`, and as a report if one is asked for.

use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};
use serde_json::json;
use sigdb_report::{Cell, Table};
use sigdb_search::files::Destination;
use sigdb_search::report::{self, Column, Format, View};
use sigdb_search::{Error, Outcome, Scores};

use crate::call::{Finish, Json, KindAndText, Monitor, kind_and_text};
use crate::keywords::Keywords;

/// The most rows of each sample, and characters on a line, that `print` shows.
const PRINTED_ROWS: usize = 10;
const PRINTED_WIDTH: usize = 120;

/// Which matches are wanted, and where the report goes.
pub(crate) struct Output<Report> {
    view: View,
    report: Option<Report>,
}

impl Output<PathBuf> {
    pub(crate) fn of(keywords: &Keywords<'_>) -> PyResult<Self> {
        let (view, report) = (keywords.view()?, keywords.get("report")?);
        Ok(Self { view, report })
    }

    /// Fails now, before anything is paid for, if the report can't be written.
    pub(crate) fn check(self) -> sigdb_search::Result<Output<Destination>> {
        let (view, report) = (self.view, self.report.map(Destination::report).transpose()?);
        Ok(Output { view, report })
    }
}

impl Output<Destination> {
    /// The matches that the rows and the report need.
    pub(crate) fn needed(&self) -> View {
        match self.report {
            Some(_) => self.view.with_page(),
            None => self.view,
        }
    }

    pub(crate) fn scores(self, scores: Vec<Scores>, monitor: &Monitor) -> Finish {
        let (view, failures) = (self.view, self.write_report(&scores, &[], monitor));
        Box::new(move |py| Ok((results(py, &scores, view)?, failures)))
    }

    pub(crate) fn outcome(self, mut outcome: Outcome, monitor: &Monitor) -> Finish {
        let view = self.view;
        outcome.add_unanswered();
        let unwritten = self.write_report(&outcome.scores, &outcome.failures, monitor);
        Box::new(move |py| {
            let results = results(py, &outcome.scores, view)?;
            // Until this last moment, a Ctrl-C leaves the results in the record for the next call.
            py.check_signals()?;
            if unwritten.is_empty() {
                py.detach(|| outcome.finish());
            }
            // Now they are only here, so a Ctrl-C that came meanwhile is too late.
            if let Err(error) = py.check_signals()
                && !error.is_instance_of::<PyKeyboardInterrupt>(py)
            {
                return Err(error);
            }
            let failures = outcome.failures.iter().map(kind_and_text).chain(unwritten);
            Ok((results, failures.collect()))
        })
    }

    /// Gives the reason, if that fails.
    fn write_report(
        self,
        scores: &[Scores],
        failures: &[Error],
        monitor: &Monitor,
    ) -> Vec<KindAndText> {
        let caveats = monitor.warnings.and(failures);
        let write = |report: Destination| {
            report
                .write(|out| report::write_partial(out, scores, &caveats, &self.view, Format::Html))
        };
        let written = self.report.filter(|_| !scores.is_empty()).map(write);
        Vec::from_iter(written.and_then(Result::err).as_ref().map(kind_and_text))
    }
}

/// The matches, the databases that answered, the printed table, each sample's outcomes, and the entries that are near.
fn results(py: Python<'_>, scores: &[Scores], view: View) -> PyResult<Py<PyAny>> {
    let (table, printed) = py.detach(|| (Table::new(scores, &view), printed(scores, view)));
    let (findings, mut databases) = (
        Vec::from_iter(scores.iter().map(|scores| scores.finding(&view))),
        Vec::new(),
    );
    for scores in scores {
        let origin = json!(scores.origin);
        let is_new = scores.origin.version.is_some() && !databases.contains(&origin);
        databases.extend(is_new.then_some(origin));
    }
    let (matches, near) = (
        columns(py, &table)?,
        columns(py, &Table::near(scores, &view))?,
    );
    (
        matches,
        Json(databases.into()),
        printed?,
        Json(json!(findings)),
        near,
    )
        .into_py_any(py)
}

/// sigdb's own columns, and the published ones.
fn columns<'py>(
    py: Python<'py>,
    table: &Table<'_>,
) -> PyResult<(Bound<'py, PyDict>, Bound<'py, PyDict>)> {
    let (own, published) = (PyDict::new(py), PyDict::new(py));
    let mut theirs = Vec::new();
    let has_loci = table
        .columns()
        .any(|(name, _)| name == Column::AlleleDistance.name());
    for (name, cells) in table.columns() {
        match name == "owner" || (name == "reason" && has_loci) || name.parse::<Column>().is_ok() {
            true => own.set_item(name, list(py, cells)?)?,
            false => theirs.push((name.to_owned(), list(py, cells)?)),
        }
    }
    let significant = table.matches().map(|found| found.significant);
    own.set_item("significant", PyList::new(py, significant)?)?;
    for (mut name, cells) in theirs {
        // An owner's column must not pass for one of ours.
        while own.contains(&name)? || published.contains(&name)? {
            name.insert_str(0, "metadata_");
        }
        published.set_item(name, cells)?;
    }
    Ok((own, published))
}

fn list<'py, 'a>(
    py: Python<'py>,
    cells: impl Iterator<Item = Cell<'a>>,
) -> PyResult<Bound<'py, PyList>> {
    // A sample's name is in each of its rows, and one string serves them all.
    let mut last = ("", PyString::new(py, ""));
    let object = |cell| match cell {
        Cell::Text(text) => {
            if text != last.0 {
                last = (text, PyString::new(py, text));
            }
            last.1.clone().into_py_any(py)
        }
        Cell::Count(count) => count.into_py_any(py),
        Cell::Fraction(fraction) => fraction.into_py_any(py),
        Cell::Empty => Ok(py.None()),
    };
    PyList::new(py, cells.map(object).collect::<PyResult<Vec<_>>>()?)
}

/// The table that the command prints.
fn printed(scores: &[Scores], mut view: View) -> std::io::Result<String> {
    if view.top.is_none() && view.max_distance.is_none() {
        view.brief = view.min_score.is_none();
        view.top = Some(PRINTED_ROWS);
    }
    let (mut text, width) = (Vec::new(), PRINTED_WIDTH);
    report::write(&mut text, scores, &view, Format::Table { width })?;
    Ok(String::from_utf8_lossy(&text).into())
}
