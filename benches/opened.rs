//! Searches a database by threshold, and prints all that opens, past the radius too, which `sigdb search`
//! doesn't show. With a share after the radius, each query first calls that share of its loci missing, as a cheat might.
//!
//! A line has the query, whether it is judged, and then an entry and its distance for each that opened.

use anyhow::{Result, bail};
use sigdb_database::Database;
use sigdb_input::{Collection, Split};
use sigdb_protocol::{Kernel, ThresholdSearch};
use sigdb_sketch::Sketch;

fn main() -> Result<()> {
    let [_, files, database, radius, lacking @ ..] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: opened FILE|FOLDER DB RADIUS [SHARE]")
    };
    let lacking: f64 = lacking.first().map_or(Ok(0.0), |share| share.parse())?;
    let (database, mut queries) = (Database::open(database.as_ref())?, Vec::new());
    let files = Collection::open(&[files], Some(Split::File))?.for_queries();
    files.sketch(database.parameters(), false, &|_| (), |query| {
        queries.push(query);
        anyhow::Ok(())
    })?;

    let search = ThresholdSearch::new(&database, radius.parse()?, Kernel::fastest())?;
    let probe = |query: &Sketch| {
        let mut probe = search.probe(query);
        let dropped = probe
            .choices
            .iter_mut()
            .filter(|_| rand::random_bool(lacking));
        dropped.for_each(|choice| *choice = 0);
        probe
    };
    for batch in queries.chunks(search.together()) {
        let opened = search.run(&Vec::from_iter(batch.iter().map(probe)), &())?;
        for found in opened {
            print!("{}\t{}", found.sample, found.not_judged.is_none());
            for entry in found.disclosed {
                print!(
                    "\t{}\t{}",
                    entry.label,
                    entry.comparison.distance.map_or(-1, i64::from)
                );
            }
            println!();
        }
    }
    Ok(())
}
