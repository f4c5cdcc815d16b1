//! The owner's side of a search by files: indexing once, then answering each query.
//!
//! ```sh
//! cargo run --release --example owner -- index genomes/ db > params
//! cargo run --release --example owner -- answer db query result
//! ```
//!
//! The example `querier` makes the query from `params`, and reads the result.

use std::error::Error;

use sigdb::{Event, Indexer, Labels, Owner, files};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["index", sequences, database] => {
            let indexer = Indexer::new().labels(Labels::Names).on_event(show);
            indexer.create(&[sequences], database)?;
            print!("{}", files::describe(database, show)?);
        }
        ["answer", database, query, result] => {
            Owner::open(database)?
                .on_event(show)
                .compare_file(query, result)?;
        }
        _ => return Err("give: index SEQUENCES DB | answer DB QUERY RESULT".into()),
    }
    Ok(())
}

fn show(event: Event) {
    match event {
        Event::Notice(notice) => eprintln!("notice: {notice}"),
        Event::Started(step) => eprintln!("{step}…"),
        _ => {}
    }
}
