//! A call's keywords, as the library's values. An error names the keyword.

use std::fmt::Display;
use std::num::NonZero;
use std::path::PathBuf;
use std::str::FromStr;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;
use sigdb_cli::words::{self, Words};
use sigdb_search::report::View;
use sigdb_search::{Kernel, Samples, Sketching, Split};

pub(crate) struct Keywords<'py>(pub(crate) Bound<'py, PyDict>);

#[derive(FromPyObject)]
enum Sample {
    Path(PathBuf),
    Held(String, PyBackedBytes),
}

impl<'py> Keywords<'py> {
    pub(crate) fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<T> {
        let (py, value) = (self.0.py(), self.0.as_any().get_item(name)?);
        value.extract::<T>().map_err(|error| {
            let error: PyErr = error.into();
            match error.is_instance_of::<PyTypeError>(py) {
                true => PyTypeError::new_err(format!("{name}: {}", error.value(py))),
                false => wrong(name, error.value(py)),
            }
        })
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        let value = self.0.as_any().get_item(name);
        value.is_ok_and(|value| !value.is_none())
    }

    /// The value of a keyword that takes one of a few words, or `None`.
    pub(crate) fn one_of<T: Copy>(&self, name: &str, choices: Words<T>) -> PyResult<Option<T>> {
        let choose = |given: String| {
            let chosen = choices.iter().find(|(word, _)| *word == given);
            let words = Vec::from_iter(choices.iter().map(|(word, _)| format!("{word:?}")));
            let refusal = || wrong(name, format_args!("give one of {}", words.join(", ")));
            chosen.map(|&(_, value)| value).ok_or_else(refusal)
        };
        self.get::<Option<String>>(name)?.map(choose).transpose()
    }

    pub(crate) fn parsed<T: FromStr<Err: Display>>(&self, name: &str) -> PyResult<Option<T>> {
        let text = self.get::<Option<String>>(name)?;
        text.map(|text| parse(name, &text)).transpose()
    }

    /// The value of a keyword that takes a whole number above 0, or `None`.
    pub(crate) fn count<T: TryFrom<NonZero<usize>>>(&self, name: &str) -> PyResult<Option<T>> {
        let count = |number: i64| {
            let count = usize::try_from(number).ok().and_then(NonZero::new);
            let count = count.and_then(|count| count.try_into().ok());
            count.ok_or_else(|| wrong(name, "give a whole number above 0"))
        };
        self.get::<Option<i64>>(name)?.map(count).transpose()
    }

    pub(crate) fn samples(&self) -> PyResult<Samples> {
        let each = self.get::<Vec<Sample>>("samples")?.into_iter();
        let all = each
            .map(|sample| match sample {
                Sample::Path(path) => path.into(),
                Sample::Held(name, content) => Samples::named(&name, &content[..]),
            })
            .reduce(Samples::and)
            .ok_or_else(|| wrong("samples", "there are none"))?;
        let min_count = self.count::<NonZero<u32>>("min_count")?;
        Ok(all
            .split(
                self.one_of("queries", words::SPLITS)?
                    .unwrap_or(Split::File),
            )
            .min_count(min_count.map_or(1, NonZero::get)))
    }

    pub(crate) fn sketching(&self) -> PyResult<Sketching> {
        let number = |name| {
            let count = self.count::<NonZero<u64>>(name);
            count.map(|count| count.map(NonZero::get))
        };

        let mut sketching = Sketching::default();
        sketching.preset = self.one_of("preset", words::PRESETS)?;
        sketching.entries = self.one_of("entries", words::SPLITS)?;
        sketching.window = self.count("window")?;
        let overrides = &mut sketching.overrides;
        overrides.k = number("k")?;
        overrides.scaled = number("scaled")?;
        overrides.filter_bits = number("filter_bits")?;
        overrides.hashes = number("hashes")?;
        overrides.strand = self.one_of("strand", words::STRANDS)?;
        overrides.ambiguous = self.one_of("ambiguous", words::AMBIGUOUS)?;
        overrides.max_bases = match self.get::<String>("max_bases").as_deref() {
            Ok("all") => Some(None),
            _ => number("max_bases")?.map(Some),
        };
        Ok(sketching)
    }

    pub(crate) fn view(&self) -> PyResult<View> {
        let sorted = self.parsed("sort")?.map(|by| View::default().sorted_by(by));
        let mut view = sorted.unwrap_or_default();
        view.top = self.count("top")?;
        view.max_distance = self.get("max_distance")?;
        view.min_score = self.get("min_score")?;
        match view
            .min_score
            .is_none_or(|score| (0.0..=1.0).contains(&score))
        {
            true => Ok(view),
            false => Err(wrong("min_score", "scores are fractions from 0 to 1")),
        }
    }
}

pub(crate) fn parse<T: FromStr<Err: Display>>(name: &str, text: &str) -> PyResult<T> {
    text.parse().map_err(|error| wrong(name, error))
}

pub(crate) fn kernel() -> PyResult<Kernel> {
    Kernel::from_env().map_err(|error| wrong("SIGDB_KERNEL", error))
}

pub(crate) fn wrong(name: &str, reason: impl Display) -> PyErr {
    PyValueError::new_err(format!("{name}: {reason}"))
}
