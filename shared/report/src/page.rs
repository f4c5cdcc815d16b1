//! The frame that every page has.
//!
//! Templates escape what they show, and a content security policy lets nothing run or load but the
//! page's own style and script.

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use minijinja::value::{Serde, Value};
use sha2::{Digest, Sha256};

/// The text that every HTML report starts with, by which it is told from other files.
pub const HTML_START: &str = "<!doctype html><!-- sigdb report -->";

const STYLE: &str = include_str!("page/style.css");
const PARTS: [(&str, &str); 5] = [
    ("frame.html", include_str!("page/frame.html")),
    ("cards.html", include_str!("page/cards.html")),
    ("histogram.html", include_str!("page/histogram.html")),
    ("plate.html", include_str!("page/plate.html")),
    ("query.html", include_str!("page/query.html")),
];

/// The report, with its own script, which may call nothing.
pub(crate) fn report(values: impl serde::Serialize) -> io::Result<String> {
    let template = include_str!("page/report.html");
    let script = include_str!("page/report.js");
    render(template, ["", script], "'none'", Serde(values).into())
}

/// Renders a MiniJinja template with `values`, which are escaped, as a page that is served. It has
/// the reports' style and then `style`, and a `script` that may call that server.
///
/// The template must extend `frame.html`. Fails if it can't be parsed or rendered.
pub fn html_app(
    template: &str,
    style: &str,
    script: &str,
    values: impl serde::Serialize,
) -> io::Result<String> {
    render(template, [style, script], "'self'", Serde(values).into())
}

fn render(
    template: &str,
    [style, script]: [&str; 2],
    connect: &str,
    values: Value,
) -> io::Result<String> {
    let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text));
    let (mut environment, style) = (minijinja::Environment::new(), [STYLE, style].concat());
    for (name, text) in [
        ("start", HTML_START.into()),
        ("connect", connect.into()),
        ("style_hash", hash(&style)),
        ("script_hash", hash(script)),
        ("style", style),
        ("script", script.into()),
    ] {
        environment.add_global(name, Value::from_safe_string(text));
    }
    for (name, text) in PARTS {
        environment
            .add_template(name, text)
            .map_err(io::Error::other)?;
    }
    environment
        .render_named_str("page.html", template, values)
        .map_err(io::Error::other)
}
