//! What a command that holds a key leaves behind it, and where its randomness comes from.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use memchr::memmem;
use serde_json::Value;

use crate::support::*;

/// Sixteen bytes from the middle of each of a key's secrets: as text, as bytes, and as limbs.
fn traces(key: &[u8]) -> Vec<Vec<u8>> {
    let json: Value = serde_json::from_slice(key).unwrap();
    let secrets = ["p", "q", "k"]
        .into_iter()
        .filter_map(|name| json[name].as_str());
    let forms = |text: &str| {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(text).unwrap();
        [text.into(), bytes.iter().copied().rev().collect(), bytes]
    };
    let middle = |form: Vec<u8>| form[form.len() / 2 - 8..][..16].to_vec();
    secrets.flat_map(forms).map(middle).collect()
}

fn desk_with_spy() -> Desk {
    let desk = Desk::with_exchange("--preset paper --filter-bits 100");
    succeed(
        desk.command("cc", "-O2 -fno-builtin -shared -fPIC -o spy.so")
            .arg(format!("{ROOT}/tests/peers/spy.c")),
    );
    desk
}

fn run_with_spy(desk: &Desk, arguments: &str) {
    succeed(
        desk.command(SIGDB, arguments)
            .env("LD_PRELOAD", desk.path("spy.so")),
    );
}

/// From a generator in the process, two children of a fork would get one nonce, and so one secret.
#[test]
fn a_querys_nonces_come_from_the_operating_system_itself() {
    let desk = desk_with_spy();
    for scheme in ["bfv", "lwe"] {
        desk.sigdb(&format!("keygen -o {scheme} --scheme {scheme}"));
        run_with_spy(
            &desk,
            &format!("encrypt query.fa --params params --key {scheme} -o q"),
        );
        let header = header_of(&desk.read("q"));
        for field in ["nonce", "note"] {
            let bytes = BASE64_URL_SAFE_NO_PAD
                .decode(string(&header[field]))
                .unwrap();
            assert!(
                memmem::find(&desk.read("random"), &bytes[..12]).is_some(),
                "{scheme}: {field}"
            );
        }
    }
}

#[test]
fn a_command_with_a_key_frees_no_copy_of_it_and_cannot_dump_core() {
    let desk = desk_with_spy();
    let spy_on = |arguments: &str| {
        run_with_spy(&desk, arguments);
        (desk.read("freed"), desk.text("dumps"))
    };

    // The spy sees what the owner's commands free, since they hold no key.
    let (freed, dumps) = spy_on("compare q --db db -o r");
    assert!(memmem::find(&freed, &desk.read("q")[20_000..20_016]).is_some());
    assert!(dumps.ends_with("dumpable 1"), "{dumps}");

    for scheme in ["paillier", "bfv", "lwe"] {
        for command in [
            "keygen -o KEY --scheme KEY",
            "info KEY",
            "encrypt query.fa --params params --key KEY -o q",
            "search query.fa --db db --key KEY",
            "decrypt r --key KEY",
        ] {
            if command.starts_with("decrypt") {
                desk.sigdb("compare q --db db -o r --allow-scheme bfv --allow-scheme lwe");
            }
            let (freed, dumps) = spy_on(&command.replace("KEY", scheme));
            assert_eq!(dumps, "limit 0, dumpable 0", "{scheme}: {command}");
            for trace in traces(&desk.read(scheme)) {
                assert!(
                    memmem::find(&freed, &trace).is_none(),
                    "{scheme}: {command}"
                );
            }
        }
    }
    assert_eq!(spy_on("search query.fa --db db").1, "limit 0, dumpable 0");
}
