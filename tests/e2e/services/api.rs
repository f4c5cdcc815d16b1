//! Intake's HTTP API.

use serde_json::Value;

use super::rig::*;
use super::threshold::{ByHand, with_table};

#[test]
fn every_documented_route_answers_as_documented() {
    let site = with_table(Site::new());
    site.sigdb("index entries.fa -o databases/isolates --preset outbreak");
    let fleet = site.fleet();
    let (api, query) = (&fleet.api, site.query("db"));
    let job = api.submit("db", &query);
    api.result(&job);
    let openapi = request(&api.address, "GET /openapi.json", "", b"")
        .unwrap()
        .expect(200);

    let (hand, listed) = (
        ByHand::new(&site),
        api.get("/v1/databases/table/chunks").expect(200),
    );
    let (gate, records) = (
        string(&listed["gate_digest"]),
        string(&listed["chunks"][0]["records"]),
    );
    let for_permit = hand.request(&hand.offer(api, "a"), 0).1;
    let mut operations = 0;
    for (path, methods) in openapi["paths"].as_object().unwrap() {
        let mut methods = methods.as_object().unwrap().clone();
        methods.shift_remove("parameters");
        for (method, operation) in &methods {
            let (path, body) = match path.rsplit('/').next().unwrap() {
                "chunks" => (path.replace("{database}", "table"), &[][..]),
                "{digest}" => (format!("/v1/databases/table/records/{records}"), &[][..]),
                "offers" => (
                    format!("/v1/databases/table/offers?gate_digest={gate}"),
                    &[][..],
                ),
                "permits" => (path.replace("{database}", "table"), &for_permit[..]),
                _ => (
                    path.replace("{database}", "db").replace("{job}", &job),
                    if method == "post" { &query[..] } else { &[] },
                ),
            };
            let line = format!("{} {path}", method.to_uppercase());
            request(&api.address, &line, "", b"")
                .unwrap()
                .expect_problem(401, "unauthorized");
            let reply = api.call(
                &line,
                if path.contains("/table/") {
                    "Idempotency-Key: a\r\n"
                } else {
                    ""
                },
                body,
            );
            let response = &operation["responses"][reply.status.to_string()];
            let kind = reply.header("content-type");
            let content = kind.map_or(response, |kind| &response["content"][kind]);
            assert!(reply.status < 300 && content.is_object(), "{line}");
            if content["schema"].is_object() {
                assert_documented(&reply.expect(reply.status), &content["schema"], &openapi);
            }
            operations += 1;
        }
    }
    assert_eq!(operations, 12);
    api.get("/v2/jobs").expect_problem(404, "no_route");
    api.call("PUT /v1/jobs", "", b"")
        .expect_problem(405, "no_method");
}

fn assert_documented(value: &Value, schema: &Value, openapi: &Value) {
    let schema = schema["$ref"]
        .as_str()
        .map_or(schema, |pointer| openapi.pointer(&pointer[1..]).unwrap());
    match value {
        Value::Object(object) => {
            let mut required = list(&schema["required"]).iter();
            assert!(
                object
                    .keys()
                    .all(|key| schema["properties"][key].is_object())
                    && required.all(|key| object.contains_key(key.as_str().unwrap())),
                "{value} against {schema}"
            );
            object.iter().for_each(|(key, value)| {
                assert_documented(value, &schema["properties"][key], openapi)
            });
        }
        Value::Array(items) => items
            .iter()
            .for_each(|item| assert_documented(item, &schema["items"], openapi)),
        _ => assert!(
            schema["enum"]
                .as_array()
                .is_none_or(|values| values.contains(value)),
            "{value} against {schema}"
        ),
    }
}

#[test]
fn an_idempotency_key_makes_a_retry_the_same_job() {
    let site = Site::new();
    let intakes = [(); 2].map(|()| site.start("intake"));
    let apis = intakes.each_ref().map(|intake| site.api(intake));
    let post = |api: &Api, query: &[u8]| api.post_as("once", "db", query);

    let query = site.query("db");
    let first = post(&apis[0], &query).expect(202);
    assert_eq!(post(&apis[1], &query).expect(200), first);
    post(&apis[1], &site.query("db")).expect_problem(422, "key_reused");
    assert_eq!(apis[0].left_total("db"), 999);
    assert_ne!(
        post(&apis[0].as_tenant(&site.add_tenant("other")), &query).expect(202)["id"],
        first["id"]
    );
}

#[test]
fn a_bad_query_is_refused_without_charge_or_trace() {
    let site = Site::new();
    site.index("wider", "entries.fa --filter-bits 1001");
    let intake = site.start("intake");
    let (api, query) = (site.api(&intake), site.query("db"));
    let mut altered = query.clone();
    altered[100_000] ^= 1;
    let header = String::from_utf8_lossy(&query[12..400]).into_owned();
    let mut other_modulus = query.clone();
    let digit = &mut other_modulus[12 + header.find("\"n\":\"").unwrap() + 100];
    *digit = if *digit == b'A' { b'B' } else { b'A' };

    for (body, expected) in [
        (&b""[..], "not a sigdb query"),
        (&query[..query.len() - 1], "truncated"),
        (&altered, "altered"),
        (&other_modulus, "modulus"),
        (&[&query[..], b"x"].concat(), "altered"),
    ] {
        let detail = api.post("db", body).expect_problem(400, "bad_query");
        assert_has(&detail, expected);
    }
    assert_has(
        &api.post("wider", &query).expect_problem(422, "parameters"),
        "filter_bits is 1000 for the query but 1001",
    );
    assert_eq!((api.left_total("db"), site.keys("*")), (1000, vec![]));
    assert_eq!(intake.metric("refusals_total{reason=\"bad_query\"}"), 5.0);
}

#[test]
fn a_key_that_is_used_again_after_its_job_expired_gets_nothing_of_that_job() {
    let site = Site::new().with_long_database().with("LIMITS__ATTEMPTS", 1);
    let fleet = site.fleet();
    let api = &fleet.api;
    let post = || {
        api.post_as("again", "long", &site.query("long"))
            .expect(202)
    };
    let job = string(&post()["id"]).to_owned();
    api.status_when(&job, |status| status["chunks_done"].as_u64() >= Some(2));
    // As if it had expired, and left its parts behind.
    site.redis::<u32>(&["DEL", &site.key(&format!("tenant:lab:job:{job}"))]);

    site.write("query.fa", format!(">other\n{}\n", dna(90)));
    assert_eq!(post()["id"], job);
    api.assert_right(&job, "long");
}
