//! One search of several owners, and what each of them lets out.

use std::collections::HashSet;

use serde_json::Value;

use super::rig::*;

const NAMES: [&str; 3] = ["eastern-lab", "northern-lab", "western-lab"];
const SEARCH: &str = "search plate --owners owners/owners.toml";

/// An owner with services, a tenants file and a database of its own, which it serves as `isolates`.
struct Owner {
    services: Process,
    proxy: Proxy,
    token: String,
}

/// Each has other parameters. The file that lists them is in the folder `owners`.
fn three(site: &Site, tenant: &str) -> [Owner; 3] {
    let mut listed = String::new();
    let owners = [0, 1, 2].map(|place| {
        let (name, k) = (NAMES[place], 8 + place);
        std::fs::create_dir(site.path(name)).unwrap();
        site.sigdb(&format!(
            "index entries.fa -o {name}/isolates -k {k} --filter-bits 2000 --contact desk{place}"
        ));
        let tenants = format!("{name}/tenants.toml");
        let prefix = format!("{}-{place}", site.settings["PREFIX"]);
        let token = site.add_tenant(&format!("lab --tenants {tenants} {tenant}"));
        let services = site.start_with(
            "all",
            &[
                ("DATABASES", name),
                ("TENANTS", &tenants),
                ("PREFIX", &prefix),
            ],
        );
        let proxy = Proxy::to(&services.url());
        site.write(&format!("owners/{place}.token"), format!("{token}\n"));
        listed += &format!(
            "[owners.{name}]\nurl = '{}'\ndatabase = 'isolates'\ntoken_file = '{place}.token'\n",
            proxy.url
        );
        Owner {
            services,
            proxy,
            token,
        }
    });
    site.write("owners/owners.toml", listed);
    owners
}

impl Owner {
    fn api(&self, site: &Site) -> Api {
        site.api(&self.services).as_tenant(&self.token)
    }

    fn spent(&self, site: &Site) -> u64 {
        1_000 - self.api(site).left_total("isolates")
    }
}

/// The rows that these owners' databases give on this machine, each with its owner, sorted.
fn expected(site: &Site, owners: &[&str]) -> Vec<String> {
    let rows = |name: &&str| {
        let table = site.output(&format!("search plate --db {name}/isolates --format tsv"));
        Vec::from_iter(table.lines().skip(1).map(|row| format!("{row}\t{name}")))
    };
    sorted(owners.iter().flat_map(rows))
}

fn sorted(rows: impl Iterator<Item = impl Into<String>>) -> Vec<String> {
    let mut rows = Vec::from_iter(rows.map(Into::into));
    rows.sort();
    rows
}

#[test]
fn a_plate_at_three_owners_gives_every_row_though_one_is_down_for_a_while() {
    let site = Site::new().with_plate(12);
    let owners = three(&site, "--allow-scheme lwe --jobs-in-flight 2");
    let north = &owners[1].proxy;
    north.hold_at("POST /v1", 6);
    let search = || site.sigdb(&format!("{SEARCH} --format tsv"));
    let ran = during(search, || {
        until_true("it is halfway", || north.is_holding());
        north.set_down(true);
        north.cut();
        until_true("the third is done", || owners[2].spent(&site) == 12);
        north.set_down(false);
    });
    let mut lines = ran.stdout.lines();
    assert!(lines.next().unwrap().ends_with("\tp_value\towner"));
    assert!(lines.clone().map(|row| &row[..6]).is_sorted());
    assert_eq!(sorted(lines), expected(&site, &NAMES));
    assert_eq!(owners.each_ref().map(|owner| owner.spent(&site)), [12; 3]);
    let told = "notice: owner northern-lab: ";
    ran.noticed(told);
}

#[test]
fn an_owner_that_is_away_or_refuses_is_named_and_costs_the_others_nothing() {
    let site = Site::new().with_plate(3);
    let owners = three(&site, "--allow-scheme lwe");
    owners[0].proxy.set_down(true);
    site.write("owners/2.token", "wrong");
    let search = format!("{SEARCH} --format tsv");
    let ran = fail(&mut site.command(&search));
    assert_eq!(
        sorted(ran.stdout.lines().skip(1)),
        expected(&site, &NAMES[1..2])
    );
    for error in [
        "error: owner eastern-lab: database isolates: can't reach the server",
        "error: owner western-lab: database isolates: the server says: there is no such tenant",
    ] {
        ran.noticed(error);
    }

    // The one that has answered is now away, and its answers are shown all the same.
    owners[0].proxy.set_down(false);
    owners[1].proxy.set_down(true);
    site.write("owners/2.token", &owners[2].token);
    assert_eq!(
        sorted(site.output(&search).lines().skip(1)),
        expected(&site, &NAMES)
    );
    assert_eq!(owners.each_ref().map(|owner| owner.spent(&site)), [3; 3]);
}

#[test]
fn an_owner_that_takes_a_connection_and_says_nothing_does_not_hold_up_the_others() {
    let site = Site::new().with_plate(2);
    let owners = three(&site, "--allow-scheme lwe");
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap();
    owners[1].proxy.point_to(&address.to_string());
    let ran = fail(&mut site.command(&format!("{SEARCH} --format tsv")));
    let others = expected(&site, &[NAMES[0], NAMES[2]]);
    assert_eq!(sorted(ran.stdout.lines().skip(1)), others);
    let told = "error: owner northern-lab: database isolates: can't reach the server: nothing has moved for 15 seconds";
    ran.noticed(told);
}

#[test]
fn no_owner_is_sent_anything_of_another_and_each_has_a_key_of_its_own() {
    let site = Site::new().with_plate(2);
    // A Paillier query shows its public key, n.
    let owners = three(&site, "").map(|owner| Owner {
        proxy: owner.proxy.tapped(),
        ..owner
    });
    let table = site.output(&format!("{SEARCH} --scheme paillier"));
    assert!(table.starts_with("2 samples: "), "{table}");
    assert!(table.contains("\n* s01.fa  western-lab "), "{table}");
    assert_has(
        &table,
        "northern-lab, database isolates\n  Contact: desk1\n",
    );

    let mut keys = HashSet::new();
    for owner in &owners {
        let others = owners.iter().filter(|other| other.token != owner.token);
        let secrets = others.flat_map(|other| [&other.token, &other.proxy.url["http://".len()..]]);
        for secret in secrets.chain(NAMES).chain(["s00.fa"]) {
            assert!(!owner.proxy.has_carried(secret), "{secret}");
        }
        let tap = owner.proxy.carried();
        keys.insert(tap[memchr::memmem::find(&tap, b"\"n\":\"").unwrap()..][..300].to_vec());
    }
    assert_eq!(keys.len(), 3);
}

#[test]
fn a_slip_in_the_file_of_owners_is_told_before_anything_is_sent() {
    let (desk, owner) = (Desk::with_sequences(), Impostor::start(|_, _| Vec::new()));
    desk.write("token", "sigdb_0");
    desk.write("empty", "\n");
    let good = format!(
        "[owners.a]\nurl = '{}'\ndatabase = 'db'\ntoken_file = 'token'\n",
        owner.url
    );
    let second = good.replace("owners.a", "owners.b");
    for (other, reason) in [
        (
            second.replace("'token'", "'absent'"),
            "owners.toml: owner b: token_file absent: No such file",
        ),
        (
            second.replace("'token'", "'empty'"),
            "token_file empty is empty",
        ),
        (
            second.replace("http://", ""),
            "owner b: the server's URL must start with https://",
        ),
        (
            second.replace("token_file", "token"),
            "line 8: unknown field `token`",
        ),
        (
            second.replace("owners.b", "owners.'b c'"),
            "a name has 1 to 64",
        ),
        (second, "the owners a and b are one database"),
    ] {
        desk.write("owners.toml", format!("{good}{other}"));
        desk.refused("search query.fa --owners owners.toml", reason);
    }
    assert!(owner.arrivals("").is_empty());
}

#[test]
fn a_column_that_is_not_published_is_in_no_byte_that_leaves_the_owner() {
    let mut site = Site::new().with_plate(1).with("ALLOW__TOLD__K", "[9]");
    site.token = site.add_tenant("any --allow-scheme lwe --allow-scheme bfv");
    let rows = (0..12).map(|entry| format!("e{entry},Patient{entry},Town{entry}\n"));
    site.write(
        "metadata.csv",
        format!("isolate,surname,town\n{}", String::from_iter(rows)),
    );
    site.index("told", "entries.fa --chunk-entries 5 --keep-sequences --metadata metadata.csv --publish town --description Farms --contact Desk");
    let fleet = site.fleet();
    let proxy = Proxy::to(&fleet.intake.url()).tapped();
    let run = |arguments: &str| site.api_at(&proxy.url).sigdb(arguments);

    let listed = run("databases").stdout;
    assert_has(
        &listed,
        "told\n  Description: Farms\n  Contact: Desk\n  Published: town\n",
    );
    let job = run("submit plate --database told --key key").stdout;
    for command in [
        "search plate --database told",
        "search plate --database told --scheme bfv",
        "search plate --database told -k 9",
        &format!("fetch {job} --key key --wait"),
    ] {
        let found = run(&format!("{command} --format json")).json();
        assert_eq!(found["matches"][0]["town"], "Town0", "{command}");
        let about = ["database", "contact"].map(|key| &found["databases"][0][key]);
        assert_eq!(about, [&Value::from("told"), &Value::from("Desk")]);
    }
    assert!(proxy.has_carried("Town11"));
    let logs = fleet.processes().map(Process::log);
    for private in ["Patient", "surname", "isolate", "\"e11\""] {
        assert!(!proxy.has_carried(private), "{private}");
        assert!(!logs.concat().contains(private), "{private}");
    }
}
