//! The offer, the permit and the query, sent by hand: twice, out of order, at once, and to different intakes.

use serde_json::{Value, json};
use sigdb::{Key, Scheme};
use sigdb_api::JobId;
use sigdb_input::{Collection, Split};
use sigdb_protocol::{Asking, Kernel, LockPlan, ThresholdHeader, gate_digest};
use sigdb_sketch::{Gate, Sketch};

use super::*;

/// A querier with `sample.tsv`.
pub(crate) struct ByHand {
    key: Key,
    gate: Gate,
    sample: Sketch,
}

impl ByHand {
    pub(crate) fn new(site: &Site) -> Self {
        let (database, mut sample) = (site.database("databases/table"), None);
        let samples = Collection::open(&[site.path("sample.tsv")], Some(Split::File))
            .unwrap()
            .for_queries();
        let keep = |sketch| {
            sample = Some(sketch);
            anyhow::Ok(())
        };
        samples
            .sketch(database.parameters(), false, &|_| (), keep)
            .unwrap();
        let key = Key::generate(Scheme::Lwe, None).unwrap();
        site.write("own.key", &*key.to_json());
        Self {
            key,
            gate: database.gate().unwrap().clone(),
            sample: sample.unwrap(),
        }
    }

    pub(crate) fn offer(&self, api: &Api, key: &str) -> Reply {
        step(
            api,
            &format!("offers?gate_digest={}", gate_digest(&self.gate)),
            key,
            b"",
        )
    }

    /// Each `variant` is another request for the same offer.
    pub(crate) fn request(&self, offer: &Reply, variant: u8) -> (Asking<'_>, Vec<u8>) {
        assert_eq!(offer.status, 200, "{}", offer.text());
        let (asking, request) = Asking::new(
            &self.key,
            [variant; 32],
            &self.gate,
            &self.sample,
            offer.body.clone(),
        )
        .unwrap();
        (asking, request.as_ref().into())
    }

    /// Gets a permit, and gives the query's file.
    pub(super) fn query(&self, api: &Api, key: &str) -> Vec<u8> {
        let (asking, request) = self.request(&self.offer(api, key), rand::random());
        query(asking, step(api, "permits", key, &request), None)
    }
}

pub(super) fn step(api: &Api, route: &str, key: &str, body: &[u8]) -> Reply {
    api.call(
        &format!("POST /v1/databases/table/{route}"),
        &format!("Idempotency-Key: {key}\r\n"),
        body,
    )
}

pub(super) fn query(asking: Asking<'_>, permit: Reply, radius: Option<u32>) -> Vec<u8> {
    assert_eq!(permit.status, 200, "{}", permit.text());
    asking
        .query(permit.body, radius, Kernel::fastest())
        .unwrap()
}

/// The scores of the job that was sent under this idempotency key.
pub(super) fn fetch(api: &Api, key: &str) -> Ran {
    api.sigdb(&format!(
        "fetch {} --key own.key --wait --format json",
        job_of(key)
    ))
}

pub(super) fn job_of(key: &str) -> String {
    JobId::from_key(&"lab".parse().unwrap(), key.as_bytes()).to_string()
}

#[test]
fn any_intake_takes_any_step_in_any_order_and_only_one_is_charged() {
    let site = with_table(Site::new());
    let (fleet, second, _searcher) = (site.fleet(), site.start("intake"), site.start("searcher"));
    let ([one, other], mut hand) = ([&fleet.api, &site.api(&second)], ByHand::new(&site));
    hand.sample.name = "n".repeat(300);
    step(one, "offers", "a", b"").expect_problem(400, "bad_request");
    step(
        one,
        &format!("offers?gate_digest={}", "0".repeat(64)),
        "a",
        b"",
    )
    .expect_problem(409, "gate_changed");

    let offer = hand.offer(one, "a");
    assert!(hand.offer(other, "a").body == offer.body);
    let (asking, request) = hand.request(&offer, 0);
    step(other, "permits", "b", &request).expect_problem(404, "no_offer");
    step(other, "permits", "a", &request[1..]).expect_problem(400, "bad_request");
    assert_eq!(one.left_total("table"), 1_000);
    let permit = step(other, "permits", "a", &request);
    assert_eq!(site.audited("outcome", "permitted").len(), 1);
    assert!(
        hand.offer(other, "a").body == offer.body
            && step(one, "permits", "a", &request).body == permit.body
    );

    // A query that asks for more than its tenant's radius gets no more.
    let query = query(asking, permit, Some(19));
    step(one, "jobs", "b", &query).expect_problem(404, "no_permit");
    step(one, "jobs", "a", &query).expect(202);
    step(other, "jobs", "a", &query).expect(200);
    let found = fetch(other, "a");
    assert_within(&found, 10);
    assert_eq!(found.column("query")[0], "n".repeat(255));
    let (result, database) = (one.result(&job_of("a")), site.database("databases/table"));
    assert_eq!(header_of(&result)["radius"], 10);
    // The sizes by which an offer is refused are close bounds.
    let plan = LockPlan::new(&database, 10, None).unwrap();
    for (file, bound) in [
        (&query, ThresholdHeader::file_bytes(&hand.gate)),
        (&result, plan.result_bytes(&database)),
    ] {
        assert!(
            (file.len()..file.len() + 1_024).contains(&(bound as usize)),
            "{} {bound}",
            file.len()
        );
    }
    hand.offer(one, "a").expect_problem(422, "key_reused");
    step(one, "permits", "a", &request).expect_problem(404, "no_offer");
    assert_eq!(
        (
            one.left_total("table"),
            site.audited("outcome", "permitted").len()
        ),
        (999, 1)
    );
    assert_eq!(site.keys("permit:*").len(), 0);
}

#[test]
fn of_requests_that_come_at_once_on_one_offer_only_one_gets_a_permit() {
    let site = with_table(Site::new());
    let (intakes, hand) = ([(); 2].map(|()| site.start("intake")), ByHand::new(&site));
    let apis = intakes.each_ref().map(|intake| site.api(intake));
    for key in ["a", "b", "c"] {
        let offer = hand.offer(&apis[0], key);
        let requests = [0, 1, 2, 3].map(|variant| {
            (
                &apis[usize::from(variant % 2)],
                hand.request(&offer, variant).1,
            )
        });
        let mut statuses = std::thread::scope(|scope| {
            let sent = requests
                .each_ref()
                .map(|(api, request)| scope.spawn(|| step(api, "permits", key, request).status));
            sent.map(|thread| thread.join().unwrap())
        });
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 422, 422, 422]);
    }
    assert_eq!(apis[0].left_total("table"), 997);
}

#[test]
fn a_request_that_fails_its_check_uses_up_its_offer_and_is_not_refunded() {
    let site = with_table(Site::new());
    let (fleet, hand) = (site.fleet(), ByHand::new(&site));
    let api = &fleet.api;
    let request = hand.request(&hand.offer(api, "a"), 0).1;
    let mut spoilt = request.clone();
    *spoilt.last_mut().unwrap() ^= 1;
    assert_has(
        &step(api, "permits", "a", &spoilt).expect_problem(400, "bad_request"),
        "was charged for",
    );
    step(api, "permits", "a", &request).expect_problem(422, "key_reused");

    // A job that fails is refunded, so no query that would make it fail may be accepted.
    let query = hand.query(api, "b");
    let (header, body) = (
        header_of(&query),
        &query[12 + header_of(&query).to_string().len()..query.len() - 32],
    );
    let forged = |change: Value| {
        let mut header = header.clone();
        header
            .as_object_mut()
            .unwrap()
            .extend(change.as_object().unwrap().clone());
        let header = header.to_string();
        let file = [
            b"SIGDBQRY",
            &(header.len() as u32).to_be_bytes()[..],
            header.as_bytes(),
            body,
        ]
        .concat();
        [&file[..], &<sha2::Sha256 as sha2::Digest>::digest(&file)].concat()
    };
    step(
        api,
        "jobs",
        "a",
        &forged(json!({"gate_digest": "0".repeat(64)})),
    )
    .expect_problem(404, "no_permit");
    step(
        api,
        "jobs",
        "a",
        &forged(json!({"note_bytes": 0, "query_bytes": body.len()})),
    )
    .expect_problem(400, "bad_query");
    step(api, "jobs", "b", &forged(json!({}))).expect(202);
    assert_eq!(api.left_total("table"), 998);
}

#[test]
fn offers_that_are_never_used_take_one_small_value_that_expires() {
    let site = with_table(Site::new());
    let (intake, hand) = (site.start("intake"), ByHand::new(&site));
    let api = site.api(&intake);
    let offers = Vec::from_iter((0..100).map(|key| hand.offer(&api, &key.to_string())));
    let key = site.key("offers:lab");
    assert_eq!(
        site.keys("*")
            .into_iter()
            .filter(|key| !key.ends_with(":ready"))
            .collect::<Vec<_>>(),
        [&*key]
    );
    assert!(
        site.redis::<u64>(&["STRLEN", &key]) < 16_000
            && (1..=900).contains(&site.redis::<i64>(&["TTL", &key]))
    );
    step(&api, "permits", "0", &hand.request(&offers[0], 0).1).expect_problem(404, "no_offer");
    assert_eq!(
        step(&api, "permits", "99", &hand.request(&offers[99], 0).1).status,
        200
    );
    assert!(site.redis::<i64>(&["TTL", &site.key(&format!("permit:lab:{}", job_of("99")))]) > 0);
}

#[test]
fn an_offer_ends_on_time_though_later_ones_keep_coming() {
    let site = with_table(Site::new().with("LIMITS__UPLOAD_SECONDS", 2));
    let (intake, hand) = (site.start("intake"), ByHand::new(&site));
    let api = site.api(&intake);
    let request = hand.request(&hand.offer(&api, "first"), 0).1;
    for key in ["a", "b", "c"] {
        std::thread::sleep(std::time::Duration::from_millis(700));
        hand.offer(&api, key);
    }
    step(&api, "permits", "first", &request).expect_problem(404, "no_offer");
}

#[test]
fn a_new_token_brings_back_a_permit_only_if_it_is_unused() {
    let site = with_table(Site::new());
    let (intake, hand) = (site.start("intake"), ByHand::new(&site));
    let api = site.api(&intake);
    step(&api, "jobs", "used", &hand.query(&api, "used")).expect(202);
    hand.query(&api, "unused");
    let api = api.as_tenant(site.output("tenant rotate lab --overlap-hours 0").trim());
    let left = ["used", "unused"].map(|key| {
        hand.offer(&api, key);
        api.left_total("table")
    });
    assert_eq!(left, [998, 999]);
}

#[test]
fn a_result_leaves_redis_once_its_querier_has_saved_it() {
    let site = with_table(Site::new());
    let (intake, hand) = (site.start("intake"), ByHand::new(&site));
    let api = site.api(&intake);
    step(&api, "jobs", "a", &hand.query(&api, "a")).expect(202);
    let delete = |api: &Api| api.call(&format!("DELETE /v1/jobs/{}/result", job_of("a")), "", b"");
    delete(&api).expect_problem(409, "not_done");

    let _workers = ["hasher", "searcher", "collector"].map(|name| site.start(name));
    assert_within(&fetch(&api, "a"), 10);
    assert_within(&api.search(SEARCH), 10);
    delete(&api.as_tenant(&site.add_tenant("other"))).expect_problem(404, "no_job");
    assert_eq!(site.keys("*:result:*").len(), 1);
    assert_eq!([(); 2].map(|()| delete(&api).status), [204; 2]);
    assert_eq!(site.keys("*:result:*").len(), 0);

    // It is left if it can be fetched again, or if there is nowhere to save it.
    api.search(&format!("{SEARCH} --key own.key"));
    let job = string(&api.jobs()[0]["id"]).to_owned();
    assert_within(
        &api.sigdb(&format!("fetch {job} --key own.key --format json")),
        10,
    );
    let mut search = api.command(&format!("search {SEARCH}"));
    let search = search.env("XDG_STATE_HOME", site.path("sample.tsv"));
    assert!(search.output().unwrap().status.success());
    assert_eq!(site.keys("*:result:*").len(), 2);
}

#[test]
fn the_budget_is_spent_on_permits_and_the_last_one_still_gets_its_job() {
    let site = with_table(Site::new().alone());
    site.sigdb("tenant set lab --queries-total 1");
    let (all, hand) = (site.start("all"), ByHand::new(&site));
    let api = site.api(&all);
    let early = hand.request(&hand.offer(&api, "b"), 0).1;
    let query = hand.query(&api, "a");
    step(&api, "permits", "b", &early).expect_problem(429, "total_budget");
    hand.offer(&api, "c").expect_problem(429, "total_budget");
    step(&api, "jobs", "a", &query).expect(202);
    assert_within(&fetch(&api, "a"), 10);
}

#[test]
fn a_permit_is_its_tenants_alone_and_ends_with_it() {
    let site = with_table(Site::new().alone());
    site.sigdb("index entries.tsv -o databases/twin");
    let (all, hand) = (site.start("all"), ByHand::new(&site));
    let api = site.api(&all);
    let query = hand.query(&api, "a");
    api.post_as("a", "twin", &query)
        .expect_problem(404, "no_permit");
    step(
        &api.as_tenant(&site.add_tenant("other")),
        "jobs",
        "a",
        &query,
    )
    .expect_problem(404, "no_permit");
    site.sigdb("tenant remove lab");
    step(&api.as_tenant(&site.add_tenant("lab")), "jobs", "a", &query)
        .expect_problem(404, "no_permit");
}

#[test]
fn a_tenants_redis_user_can_read_no_secret() {
    let site = with_table(Site::new());
    let (fleet, hand) = (site.fleet(), ByHand::new(&site));
    let (api, user) = (&fleet.api, &site.settings["PREFIX"]);
    let pattern = format!("~{user}:tenant:lab:*");
    site.redis::<()>(&[
        "ACL",
        "SETUSER",
        user,
        "on",
        ">hush",
        "resetkeys",
        "-@all",
        "+get",
        "+ping",
        &pattern,
    ]);
    let url = site.settings["REDIS_URL"].replace("://", &format!("://{user}:hush@"));

    // One offer is open, one permit waits, one job is done, and one runs.
    hand.offer(api, "open");
    let queries = ["waits", "done", "runs"].map(|key| hand.query(api, key));
    let stored = |key: &String| site.redis::<String>(&["GET", key]);
    let secrets = Vec::from_iter(
        [site.keys("offers:*"), site.keys("permit:*")]
            .concat()
            .iter()
            .map(stored),
    );
    let seed = |value: &String| value.split_once("\"seed\":\"").unwrap().1[..64].to_owned();
    let seeds = Vec::from_iter(secrets.iter().map(seed));
    step(api, "jobs", "done", &queries[1]).expect(202);
    api.result(&job_of("done"));
    fleet.collector.signal("STOP");
    step(api, "jobs", "runs", &queries[2]).expect(202);
    until_true("its part is stored", || !site.keys("part:*").is_empty());

    let read = |key: &String| redis_command::<Vec<u8>>(&url, &["GET", key]).ok();
    let mut seen = Vec::from_iter(site.keys("*").iter().filter_map(read));
    assert_eq!(
        (seeds.len(), seen.len()),
        (4, 4),
        "two records, a result and the list of jobs"
    );
    seen.extend(fleet.processes().map(|service| service.log().into_bytes()));
    for seed in seeds.iter().flat_map(|seed| {
        [
            seed.clone().into_bytes(),
            seed.parse::<sigdb::Digest>().unwrap().0.into(),
        ]
    }) {
        assert!(
            seen.iter()
                .all(|bytes| memchr::memmem::find(bytes, &seed).is_none())
        );
    }
}

/// A request's first line without its ids, or an answer's, and then the length of its body.
fn outline(traffic: &[u8]) -> Vec<String> {
    let (mut rest, mut all) = (traffic, Vec::new());
    while let Some(end) = memchr::memmem::find(rest, b"\r\n\r\n") {
        let head = String::from_utf8_lossy(&rest[..end]).into_owned();
        let length = head
            .lines()
            .find_map(|line| line.strip_prefix("content-length: "))
            .map_or(0, |length| length.parse().unwrap());
        let line = head.lines().next().unwrap();
        let line = line
            .split_once("/v1/jobs/")
            .map_or(line.to_owned(), |(start, id)| {
                format!("{start}job{}", &id[32..])
            });
        // A status has times of varying length, which the owner writes itself.
        let is_status = rest[end + 4..].starts_with(b"{\"id\"");
        all.push(format!("{line} {}", if is_status { 0 } else { length }));
        rest = &rest[end + 4 + length..];
    }
    // The number of times that a job is asked after follows from how long the owner takes.
    while let Some(place) = all.windows(4).position(|four| four[..2] == four[2..]) {
        all.drain(place..place + 2);
    }
    all
}

#[test]
fn an_owner_sees_the_same_of_a_sample_with_matches_of_one_with_none_and_of_one_too_poor() {
    let site = with_table(Site::new().alone());
    write_table(&site, "poor.tsv", 200, [("poor".into(), 0..0, 0..200)]);
    let all = site.start("all");
    let proxy = Proxy::to(&all.url());
    let api = site.api_at(&proxy.url);
    api.search(SEARCH);
    let proxy = proxy.tapped();
    let seen = [
        ("sample", "match"),
        ("stranger", "no match"),
        ("poor", "not judged"),
    ]
    .map(|(file, outcome)| {
        let before = proxy.carried().len();
        assert_eq!(
            api.search(&format!("{file}.tsv --database table")).json()["outcomes"][0]["outcome"],
            outcome
        );
        outline(&proxy.carried()[before..])
    });
    assert_eq!(
        (seen[0].len(), &seen[0], &seen[0]),
        (16, &seen[1], &seen[2])
    );
    assert!(!proxy.has_carried("patient") && !proxy.has_carried("stranger"));
}

#[test]
fn no_offer_is_made_for_a_query_that_would_be_too_large() {
    let site = Site::new()
        .alone()
        .with("LIMITS__QUERY_MIB", 1)
        .with("LIMITS__QUERIES_TOTAL", "");
    write_table(&site, "sample.tsv", 2_000, [("patient".into(), 0..0, 0..0)]);
    site.sigdb("index sample.tsv -o databases/table");
    let server = site.start("all");
    let api = site.api(&server);
    ByHand::new(&site)
        .offer(&api, "a")
        .expect_problem(413, "too_large");
    // That is the whole of the default for outbreaks, however small the entries are.
    assert_eq!(api.left_total("table"), 1_000);
}
