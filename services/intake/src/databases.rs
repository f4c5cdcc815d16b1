//! `/v1/databases`.

use axum::Json;
use serde_json::{Value, json};
use sigdb_jobs::{DatabaseName, Failure, Offer, Owner, Refusal};
use sigdb_runtime::blocking;
use sigdb_runtime::http::Problem;

use crate::caller::Caller;

pub(crate) async fn list(caller: Caller) -> Result<Json<Value>, Problem> {
    let catalog = caller.intake.catalog.clone();
    let list = async {
        let names = blocking(move || catalog.names())
            .await
            .map_err(Failure::from)?;
        let mut offers = Vec::new();
        for name in names
            .iter()
            .filter_map(|name| name.parse().ok())
            .map(DatabaseName)
        {
            match Owner::database(&caller.intake.catalog, &caller.tenant, &name).await {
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
        let name = caller.database()?;
        let database = Owner::database(&caller.intake.catalog, &caller.tenant, name).await?;
        Ok(Json(offer(&caller, name, &database).await?))
    };
    caller.answer(one).await
}

async fn offer(
    caller: &Caller,
    name: &DatabaseName,
    database: &sigdb_database::Database,
) -> Result<Offer, Refusal> {
    let owner = &caller.intake.owner;
    let mut offer = sigdb_jobs::offer(name, database, &owner.config);
    offer.budget = Some(owner.budget(&caller.name, &caller.tenant, name).await?);
    offer.schemes = caller
        .tenant
        .schemes()
        .iter()
        .map(ToString::to_string)
        .collect();
    offer.jobs_in_flight = Some(caller.jobs_in_flight());
    Ok(offer)
}
