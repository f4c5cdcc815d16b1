//! A key or a token, put where something else belongs, is never printed.

use std::process::Command;

use serde_json::Value;

use crate::support::*;

/// A command line for each place that takes a path or a value. `@` is the slip.
const PLACES: &[&str] = &[
    "@",
    "search @ --db db",
    "search query.fa --db @",
    "search query.fa --db db --key @",
    "search query.fa --db db --scheme @",
    "search query.fa --db db --sort @",
    "search query.fa --db db --report absent/ @",
    "search query.fa --database @",
    "search query.fa --database db --server @",
    "index @ -o new",
    "index -o db --remove @",
    "prune @",
    "info @",
    "resolve @ --db db",
    "encrypt query.fa --params @ --key key -o q2",
    "encrypt query.fa --params params --key @ -o q2",
    "compare @ --db db -o r2",
    "compare q --db @ -o r2",
    "decrypt @ --key key",
    "decrypt r --key @",
    "fetch @ --key key",
    "tenant add @ --database db --tenants absent/tenants",
    "tenant list --tenants @",
    "admin jobs --config @",
    "keygen -o key @",
];

/// Variables, each with a command that reads it and fails or ends.
const VARIABLES: &[(&str, &str)] = &[
    ("SIGDB_KERNEL", "info db"),
    ("SIGDB_KEY", "serve decrypt"),
    ("SIGDB_TOKEN_FILE", "status"),
    ("SIGDB_CONFIG", "serve --help"),
    ("SIGDB_TENANTS", "tenant list --help"),
    ("SIGDB_TENANTS", "tenant list"),
    ("SIGDB_LISTEN", "admin jobs"),
    ("SIGDB_LOG_LEVEL", "admin jobs"),
    ("SIGDB_TENANT", "admin jobs"),
];

/// Files that hold secrets, each with the secrets in it.
fn secret_files(desk: &Desk) -> [(&'static str, Vec<String>); 3] {
    desk.sigdb("keygen -o bfv.key --scheme bfv");
    let token = desk.output("tenant add lab --database db --tenants tenants.toml");
    desk.write("token", &token);
    let numbers = |file, names: &[&str]| {
        let json: Value = serde_json::from_slice(&desk.read(file)).unwrap();
        let number = |name: &&str| string(&json[name]).to_owned();
        (file, names.iter().map(number).collect())
    };
    [
        numbers("key", &["p", "q"]),
        numbers("bfv.key", &["k"]),
        ("token", vec![token.trim().to_owned()]),
    ]
}

/// Everything that the command prints, which has no sixteen characters in a row of any secret.
#[track_caller]
fn printed(command: &mut Command, secrets: &[String]) -> String {
    let output = command
        .env("SIGDB_METRICS_LISTEN", "127.0.0.1:0")
        .output()
        .unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success() || !printed.is_empty());
    for secret in secrets {
        let shown = (16..=secret.len()).any(|end| printed.contains(&secret[end - 16..end]));
        assert!(!shown, "{command:?}: {printed}");
    }
    printed
}

#[test]
fn no_secret_is_printed_wherever_its_file_or_its_text_is_given() {
    let desk = Desk::with_exchange("--preset paper");
    for (file, secrets) in secret_files(&desk) {
        let text = desk.text(file);
        // The file, "$(cat file)", $(cat file), what PowerShell leaves of that, and the bare secret.
        let unquoted = text.replace('"', "");
        let slips = [
            vec![file],
            vec![text.trim()],
            text.split_whitespace().collect(),
            vec![&unquoted],
            vec![&secrets[0]],
        ];
        for slip in slips {
            for place in PLACES {
                let (before, after) = place.split_once('@').unwrap();
                let mut command = desk.command(SIGDB, before);
                printed(command.args(&slip).args(after.split_whitespace()), &secrets);
            }
            for (name, arguments) in VARIABLES {
                let mut command = desk.command(SIGDB, arguments);
                printed(command.env(name, slip.join(" ")), &secrets);
            }
        }
        for (template, arguments) in [
            ("listen = '''@'''", "admin jobs --config slip"),
            ("key = '''@'''", "serve decrypt --config slip"),
            ("format = '''@'''", "tenant list --tenants slip"),
            ("query.fa\n@", "index slip -o new"),
            ("k @", "encrypt query.fa --params slip --key key -o q2"),
        ] {
            desk.write("slip", template.replace('@', text.trim()));
            printed(&mut desk.command(SIGDB, arguments), &secrets);
        }
    }
}

#[test]
fn a_secret_of_any_shape_is_hidden_if_its_variable_is_set() {
    let secret = ["open sesame, says the owner".to_owned()];
    let desk = Desk::new();
    let mut command = desk.command(SIGDB, "info");
    command.args(&secret).env("SIGDB_DECRYPT_TOKEN", &secret[0]);
    assert!(printed(&mut command, &secret).starts_with("error: (hidden): No such file"));
}

#[test]
fn a_key_in_the_wrong_place_is_called_a_key() {
    let desk = Desk::with_exchange("--preset paper");
    desk.sigdb("keygen -o bfv.key --scheme bfv");
    desk.sigdb("keygen -o lwe.key --scheme lwe");
    for key in ["key", "bfv.key", "lwe.key"] {
        desk.refused(
            &format!("encrypt query.fa --params {key} --key key -o q2"),
            "this is a key, where what `sigdb info DB` prints is needed",
        );
        desk.refuses(
            desk.command(SIGDB, "decrypt r --key").arg(desk.text(key)),
            "the text of a private key was given where the path of a file is needed",
        );
    }
}
