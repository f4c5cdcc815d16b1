"""Searches at real servers, which the wheel's own command runs."""

import json
import pickle
import signal
from pathlib import Path

import pytest
from lab import as_command_rows, dna, free_port

import sigdb


@pytest.fixture
def url(lab, monkeypatch):
    Path("databases").mkdir()
    sigdb.index("genomes", "databases/genomes", labels="names")
    monkeypatch.setenv("SIGDB_TOKEN", lab.tenant("north").strip())
    return lab.serve()


def left(lab, url):
    offers = json.loads(lab.command(f"databases --server {url} --format json"))["databases"]
    return {offer["name"]: offer["budget"]["left_today"] for offer in offers}


def test_a_search_at_a_server_gives_the_commands_rows_and_asks_anew_each_time(lab, url):
    expected = lab.rows(f"search plate --server {url} --database genomes")
    for _ in range(2):
        assert as_command_rows(sigdb.search("plate", server=url, database="genomes")) == expected
    assert left(lab, url) == {"genomes": 94}


def test_a_token_that_is_given_is_used_in_place_of_the_variables(lab, url, monkeypatch):
    monkeypatch.setenv("SIGDB_SERVER", url)
    with pytest.raises(sigdb.Error) as raised:
        sigdb.search("sample.fasta", database="genomes", token="sigdb_" + "x" * 43)
    assert raised.value.kind == "server" and "xxxx" not in str(raised.value)
    token = Path("north.token").read_text()
    monkeypatch.delenv("SIGDB_TOKEN")
    assert sigdb.search("sample.fasta", database="genomes", token=token)[0].entry == "near.fa"
    assert token.strip() not in repr(sigdb.Remote(url, "genomes", token))


@pytest.mark.filterwarnings("ignore::sigdb.Notice")
def test_an_owner_that_is_away_costs_no_other_owners_answers(lab, url):
    token, away = Path("north.token").read_text(), f"http://127.0.0.1:{free_port()}"
    owners = {name: sigdb.Remote(at, "genomes", token) for name, at in [("a", url), ("b", away)]}
    for _ in range(2):
        with pytest.raises(sigdb.IncompleteError, match="owner b") as raised:
            sigdb.search("plate", owners=owners, top=1, report="report.html")
        rows = [(row.owner, row.entry) for row in raised.value.results]
        assert rows == [("a", "near.fa"), ("a", "other.fa")]
        assert [failure.kind for failure in raised.value.failures] == ["server"]
        outcomes = [each.outcome for each in raised.value.results.outcomes]
        assert outcomes[:2] == ["match", "not answered"]
    assert left(lab, url) == {"genomes": 98}
    assert "owner b" in Path("report.html").read_text()


def test_a_file_of_owners_is_read_as_the_command_reads_it(lab, url):
    lab.tenant("south")
    listed = '[owners.{0}]\nurl = "{1}"\ndatabase = "genomes"\ntoken_file = "{0}.token"\n'
    Path("owners.toml").write_text(listed.format("north", url) + listed.format("south", url))
    expected = lab.rows("search plate --owners owners.toml")
    assert as_command_rows(sigdb.search("plate", owners=Path("owners.toml"))) == expected


@pytest.mark.parametrize("step", ["Comparing", "Decrypting"])
def test_a_search_that_is_stopped_after_it_has_paid_carries_on(lab, url, step):
    # So many that Paillier is seen at each step, even on a quick machine.
    entries = {f"e{number}": dna(100, number) for number in range(3000)}
    sigdb.index(entries, "databases/many", labels="names")
    search = {"server": url, "database": "many", "scheme": "paillier"}

    def interrupt(at, _):
        if at == step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sigdb.search(entries["e7"], progress=interrupt, **search)
    with pytest.warns(sigdb.Notice, match="1 of 1 query paid for already"):
        assert sigdb.search(entries["e7"], **search)[0].entry == "e7"
    assert left(lab, url)["many"] == 99


def test_a_ctrl_c_that_comes_while_the_record_is_cleared_loses_no_results(lab, url):
    recorded = []

    def watch(step, _):
        if step == "Decrypting" and not recorded:
            recorded.extend(Path("state/sigdb/searches").glob("*/*.json"))
            signal.setitimer(signal.ITIMER_REAL, 1e-4, 1e-4)

    def interrupt_once_it_is_gone(*_):
        if recorded and not recorded[0].exists():
            signal.setitimer(signal.ITIMER_REAL, 0)
            recorded.clear()
            raise KeyboardInterrupt

    samples = [dna(600, number) for number in range(60)]
    before = signal.signal(signal.SIGALRM, interrupt_once_it_is_gone)
    try:
        results = sigdb.search(samples, server=url, database="genomes", progress=watch)
    except KeyboardInterrupt:
        pytest.fail("the results are neither returned nor recorded")
    finally:
        was_pending = signal.setitimer(signal.ITIMER_REAL, 0) != (0, 0)
        signal.signal(signal.SIGALRM, before)
    assert len(results) == 180 and not was_pending


@pytest.mark.filterwarnings("ignore::sigdb.Notice")
def test_an_outbreak_database_gives_its_near_entries_and_each_samples_outcome(lab, url):
    def table(path, rows):
        header = "\t".join(["FILE", *(f"locus{number}" for number in range(200))])
        Path(path).write_text("\n".join([header, *("\t".join(row) for row in rows), ""]))

    # With so many entries at 11, some are all but sure to open.
    distances = [0, 10, 40] + [11] * 60
    table(
        "db.tsv", ([f"e{i}", *[str(2 + i)] * d, *"1" * (200 - d)] for i, d in enumerate(distances))
    )
    table("rows.tsv", [["good", *"1" * 200], ["far", *"9" * 200], ["poor", *"1" * 90, *"0" * 110]])
    sigdb.index("db.tsv", "databases/isolates", labels="names")
    found = sigdb.search("rows.tsv", server=url, database="isolates")
    assert [(row.entry, row.allele_distance) for row in found] == [("e0", 0), ("e1", 10)]
    assert {(row.query, row.allele_distance) for row in found.near} == {("good", 11)}
    assert [each.outcome for each in found.outcomes] == ["match", "no match", "not judged"]
    assert "90 of the 200" in found.outcomes[2].reason and "not judged: 1" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)).outcomes == found.outcomes

    sigdb.keygen("key", scheme="lwe")
    (query, *_) = sigdb.encrypt("rows.tsv", params="databases/isolates", key="key", output="q")
    options = {"db": "databases/isolates", "output": "r", "allow_scheme": "lwe"}
    with pytest.raises(sigdb.Error, match="exact-distances"):
        sigdb.compare(query, **options)
    sigdb.compare(query, **options, exact_distances=True)
    assert len(sigdb.decrypt("r", key="key")) == len(distances)
