//! Search a private genomic database with an encrypted DNA query.
//!
//! A search has two parties. The [`Querier`] has a DNA sample, and the [`Owner`] a database of
//! sequences, which are its *entries*. The querier learns how similar the sample is to each entry,
//! and the owner learns nothing of the sample. No sequence is sent.
//!
//! This searches a folder of genomes, playing both parts on one machine:
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # let bases = "ATGAGCGACCTTGCGAGAGAAATTACACCGGTCAACATTGAGGAAGAGCTGAAGAGCTCC";
//! # std::fs::create_dir("genomes")?;
//! # std::fs::write("genomes/one.fasta", format!(">one\n{bases}\n"))?;
//! # std::fs::write("sample.fasta", format!(">sample\n{bases}\n"))?;
//! let querier = sigdb::Querier::fresh()?;
//! for scores in querier.search("sample.fasta", "genomes/")? {
//!     let best = scores.ranked()[0];
//!     println!("{} is most like {}: {:.3}", scores.query, best.entry, best.iou);
//! #   assert_eq!((best.entry.as_str(), best.iou), ("one.fasta", 1.0));
//! }
//! # Ok::<(), sigdb::Error>(())
//! ```
//!
//! Each sequence is cut into *k-mers*, its runs of k letters, and those are hashed into a bit vector,
//! its *filter*, whose bits are called *slots*. The querier encrypts every slot of the sample's
//! filter. For each entry, the owner adds up the slots that the entry sets too, without being able
//! to read them. The querier decrypts those sums into [`Scores`], with a [`Match`] for each entry.
//! Its `iou` runs from 0 to 1, and `significant` says whether that is more than chance.
//!
//! # In an outbreak
//!
//! Isolates that differ in only a few bases need [`Preset::Outbreak`], or allele tables. A match then
//! has the number of places at which the entry and the sample differ:
//!
//! ```no_run
//! let mut sketching = sigdb::Sketching::default();
//! sketching.preset = Some(sigdb::Preset::Outbreak);
//! let querier = sigdb::Querier::fresh()?.sketching(sketching);
//! for found in querier.search("isolate.fasta", "assemblies/")?[0].ranked() {
//!     println!("{}: {:?}", found.entry, found.allele_distance);
//! }
//! # Ok::<(), sigdb::Error>(())
//! ```
//!
//! # At a server
//!
//! An owner who runs `sigdb serve` gives each querier a token:
//!
//! ```no_run
//! use sigdb::{Querier, Server};
//!
//! let server = Server::new("https://owner.example", "sigdb_…");
//! let scores = Querier::fresh()?.search_at("sample.fasta", &server, "genomes")?;
//! # Ok::<(), sigdb::Error>(())
//! ```
//!
//! A database for outbreaks shows only the entries within its owner's radius of the sample, and keeps the rest
//! locked. Its first search downloads it, in encrypted form, into the [`Cache`]. [`Scores::finding`] says whether a
//! sample with no match was judged.
//!
//! Each query is charged for good. With a [`Record`], a search that is cut short carries on where it
//! stopped. This one asks several owners about a folder of samples, and keeps what it gets if some fail:
//!
//! ```no_run
//! use sigdb::{Querier, Record, Remote, report};
//!
//! let owners = Remote::read_all("owners.toml")?.into_iter();
//! let owners = Vec::from_iter(owners.map(|owner| owner.record(Record::from_env())));
//! let mut outcome = Querier::fresh()?.search_all("plate/", &owners)?;
//! outcome.add_unanswered();
//! report::write(std::io::stdout(), &outcome.scores, &report::View::default(), report::Format::Csv)?;
//! outcome.failures.iter().for_each(|failure| eprintln!("{failure}"));
//! outcome.finish();
//! # Ok::<(), sigdb::Error>(())
//! ```
//!
//! # By files
//!
//! Without a server, the owner indexes once and publishes the [`Parameters`] of the hashing. Then a
//! search is four steps, and two files go between the parties:
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # let bases = "ATGAGCGACCTTGCGAGAGAAATTACACCGGTCAACATTGAGGAAGAGCTGAAGAGCTCC";
//! # std::fs::create_dir("genomes")?;
//! # std::fs::write("genomes/one.fasta", format!(">one\n{bases}\n"))?;
//! # std::fs::write("sample.fasta", format!(">sample\n{bases}\n"))?;
//! use sigdb::{Indexer, Owner, Querier, Scheme, files};
//!
//! Indexer::new().create(&["genomes/"], "db")?;                         // owner
//! std::fs::write("params", files::describe("db", drop)?.to_string())?; // owner
//!
//! let querier = Querier::new(files::create_key("key", Scheme::Paillier, None)?);
//! querier.encrypt_file("sample.fasta", &files::read_parameters("params")?, "query")?;
//! Owner::open("db")?.compare_file("query", "result")?;                 // owner
//! let scores = querier.decrypt_file("result")?;
//! # assert_eq!(scores.ranked()[0].iou, 1.0);
//! # Ok::<(), sigdb::Error>(())
//! ```
//!
//! These are the `sigdb` command's own files, so the other party may use the command instead.
//!
//! # Notices, progress and errors
//!
//! The library never prints. Give a function to `on_event` to hear each [`Event`]. Do show the
//! notices, which say when input was left out or a score will mean little:
//!
//! ```
//! # use sigdb::{Event, Key, Querier, Scheme};
//! # let key = Key::generate(Scheme::Bfv, None)?;
//! let querier = Querier::new(key).on_event(|event| {
//!     if let Event::Notice(notice) = event {
//!         eprintln!("{notice}");
//!     }
//! });
//! # Ok::<(), sigdb::Error>(())
//! ```
//!
//! A function given to [`stop_when`](Querier::stop_when) can end a call early.
//!
//! An [`Error`] has a message for people and an [`ErrorKind`] for programs. Some messages advise one of
//! the command's flags. The same choices are made here by the methods of [`Samples`], [`Indexer`] and
//! [`Owner`], and by [`Sketching`].
//!
//! # Features
//!
//! All but `gmp` are on by default. A querier needs none, and with `default-features = false` builds
//! no client for RabbitMQ, Redis or S3.
//!
//! | feature | adds |
//! |---|---|
//! | `s3` | databases at `s3://` locations |
//! | `cli` | the `sigdb` command |
//! | `services` | the command's `serve`, `tenant`, `admin` and `demo` |
//! | `gmp` | arithmetic on GMP, for processors without AVX2. It needs m4 to build, and is LGPL |
//!
//! # Building
//!
//! Unoptimised, a search that should take seconds takes over ten minutes. So build with `--release`,
//! or have the arithmetic optimised in debug builds too, by these lines in your `Cargo.toml`:
//!
//! ```toml
//! [profile.dev.package]
//! crypto-bigint.opt-level = 3
//! sigdb-lattice.opt-level = 3
//! sigdb-lwe.opt-level = 3
//! sigdb-modmul.opt-level = 3
//! sigdb-paillier.opt-level = 3
//! sigdb-threshold.opt-level = 3
//! tfhe-ntt.opt-level = 3
//! # Optimised with the usual debug settings, this one takes over ten minutes to compile.
//! tfhe-fft = { opt-level = 2, debug = false, debug-assertions = false, overflow-checks = false }
//! ```
//!
//! # Limits
//!
//! - An entry that matches in a search by threshold is disclosed. Elsewhere every exact score says something about
//!   an entry, and the database is protected only by how many queries its owner answers.
//! - An owner can forge scores, and can learn of a sample from what you do after decrypting them. So
//!   send it nothing that depends on them, not even by its timing: see [`Querier::search_at`].
//! - A [`Key`] wipes itself when dropped, but the libraries under it leave copies in freed memory.
//!   The `sigdb` command also wipes all that it frees and forbids core dumps, which a library can't
//!   decide for your program.
//! - A call to a [`Server`] makes `ring` the process's default provider for `rustls`, if it has none
//!   yet. A program that wants another must install that first.
//! - The code has not been audited. docs/security.md, in the repository, says what each side learns.

#[doc(inline)]
pub use sigdb_search::*;
