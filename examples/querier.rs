//! The querier's side of a search, in each of the three ways.
//!
//! ```sh
//! cargo run --release --example querier -- here sample.fasta genomes/
//! SIGDB_SERVER=… SIGDB_TOKEN=… cargo run --release --example querier -- server sample.fasta db
//! cargo run --release --example querier -- encrypt sample.fasta params key query
//! cargo run --release --example querier -- decrypt result key
//! ```
//!
//! Between the last two, the example `owner` turns the query into a result.

use std::error::Error;

use sigdb::{Event, Key, Querier, Scheme, Server, files};

const USAGE: &str = "give: here SAMPLE DB | server SAMPLE NAME | encrypt SAMPLE PARAMS KEY QUERY | decrypt RESULT KEY";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let fresh_key = || Key::generate(Scheme::Paillier, None);

    let all_scores = match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["here", sample, database] => querier(fresh_key()?).search(sample, database)?,
        ["server", sample, name] => {
            querier(fresh_key()?).search_at(sample, &Server::from_env(None)?, name)?
        }
        ["encrypt", sample, parameters, key, query] => {
            let parameters = files::read_parameters(parameters)?;
            // The result is opened by a later run, so this key is saved.
            let key = files::create_key(key, Scheme::Paillier, None)?;
            querier(key).encrypt_file(sample, &parameters, query)?;
            return Ok(());
        }
        ["decrypt", result, key] => vec![querier(files::read_key(key)?).decrypt_file(result)?],
        _ => return Err(USAGE.into()),
    };

    for scores in all_scores {
        for found in scores.ranked().iter().take(3) {
            // The owner chose the entry's name, which could hold escapes for a terminal.
            let entry = sigdb::report::printable(&found.entry);
            println!("{}\t{entry}\t{:.3}", scores.query, found.iou);
        }
    }
    Ok(())
}

fn querier(key: Key) -> Querier {
    Querier::new(key).on_event(|event| {
        if let Event::Notice(notice) = event {
            eprintln!("notice: {notice}");
        }
    })
}
