//! The querier's downloads.

use super::*;

const ITEM_BYTES: f64 = 8_192.0 + 1.0 + 3.0 * 200.0 + 16.0;

#[test]
fn files_are_downloaded_once_and_later_only_new_entries_are() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let (api, sent) = (site.api(&all), || all.metric("downloaded_bytes_total"));
    api.search(SEARCH).noticed("downloading up to 1 MB");
    api.search(SEARCH).did_not_notice("downloading");
    assert_eq!(sent(), 20.0 * ITEM_BYTES);

    site.sigdb("index sample.tsv -o databases/table --add");
    assert_eq!(api.search(SEARCH).matches().len(), 12);
    let heads = sent() - 21.0 * ITEM_BYTES;
    assert!((0.0..=21.0 * 32.0).contains(&heads), "{heads}");

    let listed = &site.json("cache list")["cache"][0];
    assert_eq!(
        [&listed["server"], &listed["database"]],
        [&all.url(), "table"]
    );
    let files = || {
        site.shell("find $XDG_CACHE_HOME -type f | wc -l")
            .stdout
            .trim()
            .parse::<usize>()
            .unwrap()
    };
    let current = 1 + 2 * site.database("databases/table").chunks();
    assert!(files() > current);
    site.shell("touch -d '8 days ago' $XDG_CACHE_HOME/sigdb/*/*");
    api.search(SEARCH).did_not_notice("downloading");
    assert_eq!(files(), current);

    site.refused("cache clear db", "the cache has no database db");
    site.sigdb("cache clear table");
    assert_eq!(files(), 0);
}

#[test]
fn a_download_that_is_cut_short_goes_on_and_nothing_is_paid_before_it_ends() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let proxy = Proxy::to(&all.url());
    let api = site.api_at(&proxy.url);
    proxy.hold_at("/records/", 3);
    let mut client = Process::spawn(
        api.command(&format!("search {SEARCH}")),
        "search",
        site.path("log"),
    );
    until_true("the download is under way", || proxy.is_holding());
    client.stop("KILL");
    assert_eq!(api.left_total("table"), 1_000);
    assert_within(&api.search(SEARCH), 10);
    assert_eq!(all.metric("downloaded_bytes_total"), 20.0 * ITEM_BYTES);

    let mut homeless = api.command(&format!("search {SEARCH}"));
    site.refuses(
        homeless.env("XDG_CACHE_HOME", site.path("key")),
        "set XDG_CACHE_HOME",
    );
    assert_eq!(api.left_total("table"), 999);
}

pub(super) const SPOIL: &str =
    "for file in FILES; do printf spoilt | dd of=$file bs=1 seek=100 conv=notrunc; done";

#[test]
fn damage_hides_no_match() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let (api, search) = (site.api(&all), format!("search {SEARCH}"));
    site.shell("cp -r databases/table/records sound");
    site.shell(&SPOIL.replace("FILES", "databases/table/records/*"));
    api.refused(&search, "doesn't match its checksum");
    site.shell("cp sound/* databases/table/records");
    api.search(SEARCH);

    site.shell(&SPOIL.replace(
        "FILES",
        "$(ls $XDG_CACHE_HOME/sigdb/*/commitments-* | head -1)",
    ));
    api.fail(&search)
        .noticed("it is damaged, so it is to be downloaded again");
    assert_within(&api.search(SEARCH), 10);
    assert_eq!(api.left_total("table"), 998);
}

/// Only a record that opens is read, so downloading its file again would tell the owner of a match.
#[test]
fn a_record_that_cannot_be_read_is_not_judged_and_changes_no_later_request() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let api = site.api(&all);
    api.search(SEARCH);
    site.shell("for file in $XDG_CACHE_HOME/sigdb/*/records-*; do tr '\\0-\\177' '\\1' <$file >spoilt; cp spoilt $file; done");
    for _ in 0..2 {
        let outcome = &api.search(SEARCH).json()["outcomes"][0];
        assert_eq!(outcome["outcome"], "not judged");
        assert_has(
            string(&outcome["reason"]),
            "an entry opened that can't be read",
        );
    }
    assert_eq!(all.metric("downloaded_bytes_total"), 20.0 * ITEM_BYTES);
    assert_eq!(api.left_total("table"), 997);
}
