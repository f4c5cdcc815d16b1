//! `sigdb._native`: the library's calls and the `sigdb` command, for the Python package beside this.
//!
//! That package has the signatures and the docs. It passes a call's keywords as a dict to [`start`],
//! and waits for the [`Call`].

mod call;
mod keywords;
mod owner;
mod querier;
mod table;

use std::ffi::OsString;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::Call;
use crate::keywords::Keywords;

/// It serves this library alone. Python's own memory is apart, and never holds a key.
#[global_allocator]
static ALLOCATOR: sigdb_cli::Allocator = sigdb_cli::Allocator;

/// Checks the keywords of the call with this name, and begins it.
#[pyfunction]
fn start(name: &str, arguments: Bound<'_, PyDict>) -> PyResult<Call> {
    let keywords = Keywords(arguments);
    if !matches!(name, "index" | "compare") {
        sigdb_cli::wipe_from_now_on();
    }
    match name {
        "index" => owner::index(&keywords),
        "info" => owner::info(&keywords),
        "compare" => owner::compare(&keywords),
        "keygen" => querier::keygen(&keywords),
        "encrypt" => querier::encrypt(&keywords),
        "decrypt" => querier::decrypt(&keywords),
        "search" => querier::search(&keywords),
        _ => Err(PyValueError::new_err(format!("there is no call {name}"))),
    }
}

/// Runs the `sigdb` command, which takes over the process, and gives its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| sigdb_cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Call>()?;
    module.add_function(wrap_pyfunction!(start, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
