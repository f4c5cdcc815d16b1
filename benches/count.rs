//! What a search by threshold is timed against: a plain count of the differences between the first row of one
//! allele table and each row of another, with the same columns. It prints those within 10.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};

use anyhow::{Context, Result, bail};

/// A row's name, and its alleles, of which any that is no number is 0.
fn parse<'a>(row: &'a [u8], alleles: &mut Vec<u32>) -> &'a [u8] {
    let (name, cells) = row.split_at(memchr::memchr(b'\t', row).unwrap_or(0));
    let mut allele = 0;
    alleles.clear();
    for &byte in &cells[1..] {
        match byte {
            b'0'..=b'9' => allele = 10 * allele + u32::from(byte - b'0'),
            b'\t' | b'\n' => alleles.push(std::mem::take(&mut allele)),
            _ => {}
        }
    }
    name
}

fn main() -> Result<()> {
    let [_, sample, table] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: count SAMPLE.tsv TABLE.tsv")
    };
    let (sample, mut query) = (fs::read(sample)?, Vec::new());
    parse(
        sample
            .split_inclusive(|&byte| byte == b'\n')
            .nth(1)
            .context("no row")?,
        &mut query,
    );

    let mut table = BufReader::with_capacity(1 << 20, File::open(table)?);
    let (mut row, mut entry) = (Vec::new(), Vec::new());
    table.skip_until(b'\n')?;
    while table.read_until(b'\n', &mut row)? > 0 {
        let name = parse(&row, &mut entry);
        let differs = |(&a, &b): (&u32, &u32)| u32::from((a != b) & (a != 0) & (b != 0));
        if let distance @ ..=10 = query.iter().zip(&entry).map(differs).sum::<u32>() {
            println!("{}\t{distance}", String::from_utf8_lossy(name));
        }
        row.clear();
    }
    Ok(())
}
