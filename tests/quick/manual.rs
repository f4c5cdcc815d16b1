//! The manual page is made from the command's help, so that the two can't differ.

use std::fs;
use std::path::Path;

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

const END: &str = r#".SH ENVIRONMENT
.TP
.B SIGDB_SERVER
The URL of the owner's server.
.TP
.BR SIGDB_TOKEN ", " SIGDB_TOKEN_FILE
The token that the owner gave you, or a file that holds it.
.TP
.B SIGDB_CA_FILE
The certificate authorities to trust, in place of the system's.
.TP
.B XDG_STATE_HOME
Its folder sigdb has the record of unfinished searches at servers, with their keys. By default it is ~/.local/state.
.TP
.B XDG_CACHE_HOME
Its folder sigdb has what searches by threshold have downloaded. By default it is ~/.cache.
.TP
.B TMPDIR
The folder for temporary files.
.TP
.B RAYON_NUM_THREADS
The number of threads for arithmetic. By default there is one for each core.
.TP
.B SIGDB_KERNEL
The code that does the arithmetic: ifma, avx2 or portable. By default it is the fastest that the processor can run.
.SH "SEE ALSO"
The folder docs in sigdb's source has a tutorial, the services' settings, and what each party to a search learns.
"#;

/// Text with its lines as they are.
fn verbatim(text: impl ToString) -> String {
    let mut roff = Roff::new();
    roff.control("PP", []).control("nf", []);
    for line in text.to_string().lines() {
        roff.text([roman(line)]);
    }
    roff.control("fi", []).to_roff()
}

/// A subsection for this command, or for each of its own if it has some.
fn describe(command: &Command, page: &mut String) {
    let shown = |command: &&Command| command.get_name() != "help";
    if command.has_subcommands() {
        let commands = command.get_subcommands().filter(shown);
        return commands.for_each(|command| describe(command, page));
    }
    let (man, mut text) = (Man::new(command.clone()), Vec::new());
    man.render_description_section(&mut text).unwrap();
    man.render_options_section(&mut text).unwrap();

    let usage = command.clone().render_usage().to_string();
    let mut roff = Roff::new();
    roff.control("SS", [command.get_bin_name().unwrap()]);
    *page += &roff.text([roman(usage)]).control("PP", []).to_roff();
    // Each part comes with a heading and a preamble, which the page has only once.
    let text = String::from_utf8(text).unwrap();
    let is_body = |line: &&str| !line.starts_with(".SH") && !line.contains(".ds Aq");
    page.extend(text.lines().filter(is_body).flat_map(|line| [line, "\n"]));
    page.extend(command.get_after_help().map(verbatim));
}

#[test]
fn the_manual_page_has_the_commands_help() {
    let mut command = sigdb_cli::grammar().disable_help_flag(true);
    command.build();
    let mut page = ".TH SIGDB 1\n".to_owned() + &Roff::new().render();
    let about = command.get_long_about().unwrap().to_string();
    let (summary, description) = about.split_once(".\n\n").unwrap();
    page += &format!(".SH NAME\nsigdb \\- {summary}\n");
    page += ".SH SYNOPSIS\n.B sigdb\n.I COMMAND\n.RI [ OPTIONS ]\n";
    page += &format!(".SH DESCRIPTION\n{description}\n");
    page.extend(command.get_after_help().map(verbatim));
    page += ".SH COMMANDS\n";
    describe(&command, &mut page);
    page += END;

    let fresh = Path::new(env!("CARGO_TARGET_TMPDIR")).join("sigdb.1");
    fs::write(&fresh, &page).unwrap();
    assert!(
        fs::read_to_string("docs/sigdb.1").is_ok_and(|kept| kept == page),
        "the help has changed: cp {} docs/",
        fresh.display()
    );
}
