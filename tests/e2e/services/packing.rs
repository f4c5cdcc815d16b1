//! Who gets packed results, and jobs whose results would be too large.

use super::rig::*;

#[test]
fn entries_share_a_ciphertext_only_where_the_owner_asks_for_that() {
    let site = Site::new();
    let fleet = site.fleet();
    let (api, query) = (&fleet.api, site.query("db"));
    let trusted = api.as_tenant(&site.add_tenant("friend --pack"));
    site.write("q", &query);

    // The database has four chunks of three entries.
    for (api, flag, sizes) in [(api, "", &[1; 12][..]), (&trusted, "--pack", &[3; 4])] {
        site.sigdb(&format!("compare q --db databases/db -o r {flag}"));
        for result in [site.read("r"), api.result(&api.submit("db", &query))] {
            assert_eq!(pack_sizes(&result), sizes);
            assert_eq!(site.scores(&result), site.expected("db"));
        }
    }
    let tenants = site.json("tenant list");
    assert_eq!(
        [0, 1].map(|i| &tenants["tenants"][i]["pack"]),
        [true, false]
    );
}

#[test]
fn a_job_whose_result_would_be_too_large_is_refused_before_it_is_charged() {
    let site = Site::new();
    // Under a 4096-bit key an entry takes over 1 KiB, so these take over 512 MiB.
    let entries = (0..510_000).map(|i| format!(">{i}\nGATTACAG\n"));
    site.write("many.fa", String::from_iter(entries));
    site.index("many", "many.fa");
    site.sigdb("keygen -o large --bits 4096");
    site.sigdb("encrypt query.fa --params databases/many --key large -o q");

    let intake = site.start("intake");
    let (api, query) = (site.api(&intake), site.read("q"));
    api.post("many", &query)
        .expect_problem(422, "result_too_large");
    site.api(&intake).refused("submit query.fa --database many --key large", "a job's may take 512. The scheme lwe gives the smallest result, and after it a 2048-bit Paillier key. The owner can split the database, answer by files with `sigdb compare`, or pack your results");
    assert_eq!((api.left_total("many"), site.keys("*")), (1_000, vec![]));

    api.ask("many");
    api.as_tenant(&site.add_tenant("friend --pack"))
        .submit("many", &query);
}

/// The entries in each of a result's ciphertexts.
fn pack_sizes(result: &[u8]) -> Vec<usize> {
    let header = header_of(result);
    let packs = list(&header["packs"]).iter();
    packs.map(|pack| list(&pack["entries"]).len()).collect()
}
