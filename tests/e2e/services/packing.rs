//! Who gets packed results.

use super::rig::*;

#[test]
fn entries_share_a_ciphertext_only_where_the_owner_asks_for_that() {
    let site = Site::new();
    let fleet = site.fleet();
    let (api, query) = (site.api(&fleet.intake), site.query("db"));
    let trusted = api.as_tenant(&site.add_tenant("friend --pack"));
    site.desk.write("q", &query);

    // The database has four chunks of three entries.
    for (api, flag, sizes) in [(&api, "", &[1; 12][..]), (&trusted, "--pack", &[3; 4])] {
        site.sigdb(&format!("compare q --db databases/db -o r {flag}"));
        for result in [site.desk.read("r"), api.result(&api.submit("db", &query))] {
            assert_eq!(pack_sizes(&result), sizes);
            assert_eq!(site.scores(&result), site.expected("db"));
        }
    }
    let tenants = site.sigdb("tenant list --format json").json();
    assert_eq!(
        [0, 1].map(|i| &tenants["tenants"][i]["pack"]),
        [true, false]
    );
}

/// The entries in each of a result's ciphertexts.
fn pack_sizes(result: &[u8]) -> Vec<usize> {
    let mut values = serde_json::Deserializer::from_slice(&result[12..]).into_iter();
    let header: serde_json::Value = values.next().unwrap().unwrap();
    let packs = header["packs"].as_array().unwrap().iter();
    packs
        .map(|pack| pack["entries"].as_array().unwrap().len())
        .collect()
}
