//! A program that was written against the first release, commit 93586de. It must keep compiling and
//! passing as it stands, so add to it only what that commit has.

#![cfg(test)]

/// Every public path of that release.
#[allow(unused_imports)]
mod paths {
    use sigdb_bfv::{
        EncryptedBits as _, Error as _, Key as _, MODULUS_BITS, Nonce, PACK_BYTES,
        POLYNOMIAL_BYTES, ROWS_PER_PACK, SUM_BITS, check_polynomials, query_bytes,
    };
    use sigdb_collector::run as _;
    use sigdb_database::{
        Builder, Catalog, Chunk, Database, Digest, Entry, Error as _, Handle, Labels,
    };
    use sigdb_decrypt::run as _;
    use sigdb_hasher::run as _;
    use sigdb_intake::run as _;
    use sigdb_jobs::client::{Client, ClientError};
    use sigdb_jobs::tenants::{Tenant, TenantsFile};
    use sigdb_jobs::{
        Admitted, Asker, Budget, Cache, DatabaseName, Failure, FiltersKey, Handler, Job, JobId,
        JobRef, Jobs, Lease, Message, Offer, Owner, Phase, Pieces, Refusal, Stage, State, Status,
        Submission, Task, TenantName, Ticket, Timer,
    };
    use sigdb_modmul::{
        Kernel as _, KernelError, Residue, ResidueMut, Residues, Ring, release_freed_memory,
    };
    use sigdb_paillier::{
        Checker, Ciphertexts, EncryptedBits, Error, Kernel as _, KeyProof, KeySize, Packing,
        Plaintext, PrivateKey, Progress as _, PublicKey,
    };
    use sigdb_protocol::report::{
        Column, Format, HTML_START, UnknownColumn, View, html_page, printable, write,
    };
    use sigdb_protocol::{
        CheckedQuery, CompareError, DecryptError, EncryptError, FileKind, FormatError, Kernel, Key,
        KeyError, KeyInfo, Match, Progress, Query, QueryCheck, QueryHead, ResultSet, Scheme,
        Scores,
    };
    use sigdb_runtime::config::{
        Allowed, Config as _, ConfigError, Limits, LogFormat, LogLevel, Mebibytes, Seconds, Secret,
    };
    use sigdb_runtime::http::{Problem, Server, bearer_token, is_loopback};
    use sigdb_runtime::queue::{
        Broker, Consumer, Death, Delivery, Depth, Queue, amqp, embedded as _,
    };
    use sigdb_runtime::store::{Store, Transaction, embedded, redis};
    use sigdb_runtime::tls::authorities;
    use sigdb_runtime::{
        AUDIT, BadName, Config, Context, Fault, Metrics, Name, blocking, compute,
        log_audit_records, serve,
    };
    use sigdb_searcher::run as _;
    use sigdb_sketch::{
        Ambiguous, Collection, Estimate, Filter, Mismatch, Overrides, ParameterError, Parameters,
        Preset, ReadError, Sketch, Split, Strand, Survey,
    };
}

use std::sync::Arc;

use sigdb_database::{Builder, Labels};
use sigdb_jobs::client::{Client, ClientError};
use sigdb_jobs::tenants::{Tenant, TenantsFile};
use sigdb_jobs::{DatabaseName, JobId, JobRef, Offer, Owner, State, TenantName};
use sigdb_protocol::report::{self, Format, View};
use sigdb_protocol::{Kernel, Key, Query, ResultSet, Scheme};
use sigdb_runtime::http::Problem;
use sigdb_runtime::store::{self, Transaction};
use sigdb_runtime::{Config, Context};
use sigdb_sketch::{Collection, Filter, Overrides, Preset, Split};

#[tokio::test(flavor = "multi_thread")]
async fn a_search_runs_through_the_services_by_the_first_releases_calls()
-> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let (name, tenant) = (DatabaseName("db".parse()?), TenantName("lab".parse()?));
    let parameters = Preset::Paper.parameters(100, &Overrides::default())?;
    let mut builder = Builder::create(&folder.path().join("db"), parameters, Labels::Names, false)?;
    let genes = Collection::from_bytes("genes.fa", b">gyrA\nGATTACAGATCCGA\n", Split::Record)?;
    genes.sketch(&parameters, false, &|_| (), |sketch| {
        builder.add(sketch).map(drop)
    })?;
    let database = builder.commit()?;

    let tenants = folder.path().join("tenants.toml");
    let token = TenantsFile::new(&tenants).add(&tenant, Tenant::default())?;
    let mut config = Config::default();
    (config.databases, config.tenants) = (Some(folder.path().display().to_string()), Some(tenants));
    let (context, kernel) = (Context::new(config), Kernel::fastest());
    let server = context.listen(0).await?;
    let client = Client::new(&format!("http://{}", server.address()), &token, None)?;
    let owner = Owner::connect_or_embed(context, kernel)?;
    tokio::spawn(sigdb_intake::run(owner.clone(), server));
    tokio::spawn(sigdb_hasher::run(owner.clone()));
    tokio::spawn(sigdb_searcher::run(owner.clone()));
    tokio::spawn(sigdb_collector::run(owner.clone()));
    Offer::new(&name, &database, &owner.config).permits(&parameters)?;

    let key = Key::generate(Scheme::Paillier, None)?;
    let filter = Filter::from_records(&parameters, [&b"GATTACAGAT"[..]]);
    let query = Query::encrypt(&key, &parameters, "sample", &filter, kernel, &())?;
    let job = client
        .submit(&name, query.to_bytes()?.into(), Arc::new(|_| ()))
        .await?
        .id;
    assert_eq!(client.wait(job, |_| ()).await?.state, State::Done);
    let scores = ResultSet::read(&client.result(job).await?[..])?.decrypt(&key, kernel)?;
    let mut csv = Vec::new();
    report::write(&mut csv, &[scores], &View::default(), Format::Csv)?;
    assert!(String::from_utf8(csv)?.contains("\nsample,gyrA,"));

    let unknown = client.status(JobId::random()).await;
    assert!(matches!(
        unknown,
        Err(ClientError::Refused(Problem { status: 404, .. }))
    ));
    assert_eq!(owner.reset_budget(&tenant, &name).await?, 1);
    let ended = owner.cancel(&JobRef { tenant, job }, "too late").await?;
    assert_eq!(ended.map(|job| job.status.state), Some(State::Done));
    Ok(())
}

#[tokio::test]
async fn a_transaction_can_still_be_committed_by_hand() -> Result<(), sigdb_runtime::Fault> {
    let store = store::embedded();
    let mut change = Transaction::new(&*store);
    change.write("count", &1, None);
    assert!(change.commit().await?);
    assert_eq!(store.read("count").await?, Some(1));
    Ok(())
}
