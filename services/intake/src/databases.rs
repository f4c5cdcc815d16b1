//! `/v1/databases`.

use axum::Json;
use serde_json::{Value, json};
use sigdb_api::{DatabaseName, Offer, Problem, Refusal};
use sigdb_database::Database;
use sigdb_jobs::Failure;
use sigdb_runtime::{Fault, blocking};

use crate::caller::Caller;

pub(crate) async fn list(caller: Caller) -> Result<Json<Value>, Problem> {
    let admission = &caller.intake.admission;
    let catalog = admission.catalog.clone();
    let list = async {
        let names = blocking(move || catalog.names()).await;
        let mut offers = Vec::new();
        for name in names.map_err(Failure::from)? {
            let Ok(name) = name.parse() else { continue };
            match admission.database(&caller.tenant, &name).await {
                Ok(database) => offers.push(offer(&caller, &name, &database).await?),
                Err(outage @ Refusal::Outage(_)) => return Err(outage),
                // One that is damaged doesn't hide the rest. Asking for it by name gives the cause.
                Err(_) => {}
            }
        }
        Ok(Json(json!({"databases": offers})))
    };
    caller.answer(list).await
}

pub(crate) async fn one(caller: Caller) -> Result<Json<Offer>, Problem> {
    let one = async {
        let (admission, name) = (&caller.intake.admission, caller.database()?);
        let database = admission.database(&caller.tenant, name).await?;
        Ok(Json(offer(&caller, name, &database).await?))
    };
    caller.answer(one).await
}

async fn offer(caller: &Caller, name: &DatabaseName, database: &Database) -> Result<Offer, Fault> {
    let tenant = (&caller.name, &caller.tenant);
    caller
        .intake
        .admission
        .offer_to(tenant, name, database)
        .await
}
