//! Where settings come from, and what is refused.

#![cfg(test)]

use std::fs;

use sigdb_runtime::Config;

fn load(toml: &str, variables: &[(&str, &str)]) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("sigdb.toml");
    let secret = folder.path().join("secret");
    let place = |text: &str| text.replace("SECRET", secret.to_str().unwrap());
    fs::write(&secret, "hunter2\n").unwrap();
    fs::write(&file, place(toml)).unwrap();
    let variables = variables
        .iter()
        .map(|&(name, value)| (name.to_owned(), place(value)));
    Config::from_sources(Some(&file), variables).map_err(|error| error.to_string())
}

#[test]
fn variables_override_the_file_which_overrides_the_defaults() {
    let toml = "prefix = 'file'\n[limits]\nattempts = 2\nqueries_total = 5\n[allow.db]\nk = [11]";
    let variables = [
        ("SIGDB_PREFIX", "007"),
        ("SIGDB_LIMITS__ATTEMPTS", "3"),
        ("SIGDB_ALLOW__DB__STRAND", "[forward]"),
    ];
    let config = load(toml, &variables).unwrap();
    let limits = &config.limits;
    assert_eq!(config.prefix(), "007");
    assert_eq!(limits.attempts.get(), 3);
    assert_eq!(limits.queries_total, Some(5));
    assert_eq!(limits.queries_per_day, 100);
    let allowed = &config.allow[&"db".parse().unwrap()];
    assert_eq!((&allowed.k[..], allowed.strand.len()), (&[11][..], 1));
}

#[test]
fn secrets_come_from_files_too_and_never_show() {
    let config = load(
        "token_file = 'SECRET'\nredis_url = 'old'",
        &[
            ("SIGDB_REDIS_URL_FILE", "SECRET"),
            ("SIGDB_DECRYPT_TOKEN", "0123"),
        ],
    )
    .unwrap();
    assert!(!format!("{config:?}").contains("hunter2"));
    let secrets = [config.token, config.redis_url, config.decrypt_token]
        .map(|secret| secret.unwrap().expose().to_owned());
    assert_eq!(secrets, ["hunter2", "hunter2", "0123"]);

    for toml in [
        "token = 987654",
        "\namqp_url = amqp://me:987654@host",
        "token = '987654",
    ] {
        let error = load(toml, &[]).unwrap_err();
        assert!(error.contains("sigdb.toml"), "{error}");
        assert!(!error.contains("987654"), "{error}");
    }
}

#[test]
fn what_is_unknown_or_wrong_is_refused_by_name() {
    for (toml, variables, expected) in [
        ("lisen = 'x'", &[][..], "lisen"),
        (
            "[limits]\natempts = 1",
            &[],
            "atempts: there is no such setting; give one of queries_per_day, ",
        ),
        (
            "log_format = 'xml'",
            &[],
            "log_format: give one of text, json",
        ),
        ("", &[("SIGDB_REDIS", "x")], "SIGDB_REDIS:"),
        (
            "",
            &[("SIGDB_LIMITS__STALL_SECONDS", "0")],
            "limits.stall_seconds",
        ),
        ("", &[("SIGDB_PREFIX", "a:*")], "a name has"),
        ("token = 'a'\ntoken_file = 'SECRET'", &[], "not both"),
    ] {
        let error = load(toml, variables).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    assert!(Config::from_sources(Some("absent.toml".as_ref()), []).is_err());
    assert!(
        load(
            "",
            &[
                ("SIGDB_KERNEL", "gmp"),
                ("SIGDB_INTAKE_SERVICE_HOST", "x"),
                ("SIGDB_INTAKE_PORT_80_TCP", "x")
            ]
        )
        .is_ok()
    );
}
