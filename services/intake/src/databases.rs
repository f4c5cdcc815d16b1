//! `/v1/databases`.

use axum::Json;
use serde_json::{Value, json};
use sigdb_api::{DatabaseName, Offer, Problem, Refusal};
use sigdb_jobs::Failure;
use sigdb_runtime::blocking;

use crate::caller::Caller;

pub(crate) async fn list(caller: Caller) -> Result<Json<Value>, Problem> {
    let admission = &caller.intake.admission;
    let catalog = admission.catalog.clone();
    let list = async {
        let names = blocking(move || catalog.names()).await;
        let mut offers = Vec::new();
        for name in names.map_err(Failure::from)? {
            let Ok(name) = name.parse() else { continue };
            match offer(&caller, &name).await {
                Ok(offer) => offers.push(offer),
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
    let one = async { Ok(Json(offer(&caller, caller.database()?).await?)) };
    caller.answer(one).await
}

async fn offer(caller: &Caller, name: &DatabaseName) -> Result<Offer, Refusal> {
    let admission = &caller.intake.admission;
    let database = admission.database(&caller.tenant, name).await?;
    admission
        .offer_to((&caller.name, &caller.tenant), name, &database)
        .await
}
