"""The module gives what the command gives."""

import inspect
import json
import pickle
import re
import typing
from dataclasses import fields
from pathlib import Path

import pandas
import pytest
from lab import as_command_rows, write_fasta

import sigdb


@pytest.mark.parametrize("scheme", ["paillier", "bfv", "lwe"])
@pytest.mark.parametrize("preset", ["auto", "paper", "outbreak"])
def test_scores_equal_the_commands_under_every_scheme_and_preset(lab, scheme, preset):
    if preset == "outbreak":
        lab.fill(20_000)
    results = sigdb.search("sample.fasta", db="genomes", scheme=scheme, preset=preset)
    flags = f"--scheme {scheme} --preset {preset}"
    assert as_command_rows(results) == lab.rows(f"search sample.fasta --db genomes {flags}")
    assert [row.entry for row in results] == ["near.fa", "far.fa", "other.fa"]
    assert (results[0].allele_distance is None) == (preset != "outbreak")


@pytest.mark.parametrize(
    "keywords",
    [
        {"k": 15, "scaled": 2, "filter_bits": 5000, "hashes": 2},
        {"preset": "paper", "max_bases": "all", "strand": "canonical", "ambiguous": "skip"},
        {"max_bases": 300, "strand": "forward", "ambiguous": "keep"},
        {"window": 200, "sort": "containment_entry", "top": 4},
        {"entries": "record", "queries": "record", "min_score": 0.5},
        {"min_count": 2},
    ],
)
@pytest.mark.filterwarnings("ignore::sigdb.Notice")
def test_each_keyword_does_what_its_flag_does(lab, keywords):
    write_fasta("q.fa", one=lab.sample, two=lab.sample[:300] + "N" + lab.genomes["other"])
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in keywords.items())
    expected = lab.rows(f"search q.fa --db genomes {flags.replace('--k ', '-k ')}")
    assert expected != lab.rows("search q.fa --db genomes")
    assert as_command_rows(sigdb.search("q.fa", db="genomes", **keywords)) == expected


@pytest.mark.parametrize("name", ["search", "index", "keygen", "encrypt", "compare", "decrypt"])
def test_every_flag_has_a_keyword(lab, name):
    flags = re.findall(r"^ +(?:-\w, )?--?([\w-]+)(?: <|$|  )", lab.command(f"{name} -h"), re.M)
    keywords = inspect.signature(getattr(sigdb, name)).parameters
    assert len(flags) > 2
    assert {flag.replace("-", "_") for flag in flags} - {*keywords} <= {"help", "format"}


def test_the_steps_by_files_mix_with_the_commands(lab):
    params = sigdb.index("genomes", "db", labels="names")
    assert params == sigdb.info("db") == json.loads(lab.command("info db --format json"))
    sigdb.keygen("key")
    assert sigdb.encrypt("sample.fasta", params=params, key="key", output="q") == [Path("q")]
    lab.command("compare q --db db -o theirs")
    lab.command("encrypt sample.fasta --params db --key key -o q")
    sigdb.compare("q", db="db", output="ours", pack=True)

    expected = lab.rows("decrypt ours --key key")
    assert as_command_rows(sigdb.decrypt("theirs", key="key")) == expected
    assert expected[0]["entry"] == "near.fa"
    assert Path("ours").stat().st_size < Path("theirs").stat().st_size


def test_an_owner_answers_only_the_schemes_that_it_allows(lab):
    params = sigdb.index("genomes", "db")
    sigdb.keygen("key", scheme="lwe")
    with pytest.warns(sigdb.Notice, match="is for [ab].fa"):
        first, _ = sigdb.encrypt("plate", params=params, key="key", output="queries")
    with pytest.raises(sigdb.Error, match="under lwe"):
        sigdb.compare(first, db="db", output="result")
    sigdb.compare(first, db="db", output="result", allow_scheme="lwe")
    assert "near" not in sigdb.decrypt("result", key="key")[0].entry


def test_a_database_is_added_to_and_taken_from(lab):
    sigdb.index(["genomes/far.fa", "genomes/other.fa"], "db", labels="names")
    assert sigdb.index("genomes/near.fa", "db", add=True, entries="file")["entries"] == 3
    assert sigdb.index([], "db", remove="far.fa")["entries"] == 2
    assert sigdb.index([], "db", contact="the desk")["contact"] == "the desk"
    assert [row.entry for row in sigdb.search("sample.fasta", db="db")] == ["near.fa", "other.fa"]
    with pytest.raises(ValueError, match="add=True"):
        sigdb.index("genomes/far.fa", "db", remove="near.fa")
    with pytest.raises(ValueError, match="inputs: there are none"):
        sigdb.index([], "db")


@pytest.fixture
def published(lab):
    """Results with an owner's text, some of which would pass for ours."""
    Path("sheet.csv").write_text("name,where,significant,iou\nnear.fa,<b>Kiel</b>,no,0\n")
    titles = ["where", "significant", "iou"]
    with pytest.warns(sigdb.Notice):
        told = {"metadata": "sheet.csv", "publish": titles, "contact": "the desk"}
        sigdb.index("genomes", "db", allow_missing_rows=True, **told)
    return sigdb.search("plate", db="db", report="report.html")


def test_what_an_owner_publishes_stays_apart_from_the_scores(published):
    best = published[0]
    assert best.significant is True and best.iou > 0.5
    assert best.metadata == {
        "where": "<b>Kiel</b>",
        "metadata_significant": "no",
        "metadata_iou": "0",
    }
    assert published[1].metadata == {}
    assert [database["contact"] for database in published.databases] == ["the desk"]


def test_results_print_as_the_commands_table_and_show_as_text_in_a_notebook(lab, published):
    assert str(published).splitlines()[0] == lab.command("search plate --db db").splitlines()[0]
    page = published._repr_html_()
    assert page.count("<tr>") == 7 and "&lt;b&gt;Kiel" in page and "<b>" not in page
    assert "the desk" in Path("report.html").read_text()


def test_results_are_a_sequence_that_can_be_sliced_and_pickled(published):
    assert len(published) == 6 and published[-1] == list(published)[5]
    assert list(published[3:]) == [row for row in published if row.query == "b.fa"]
    assert repr(published[:1]) == repr([published[0]])
    assert pickle.loads(pickle.dumps(published)) == published != published[:1]
    assert pickle.loads(pickle.dumps(published[0])) == published[0]
    with pytest.raises(IndexError):
        published[6]


def test_results_go_into_pandas_and_polars(published):
    frame = published.to_pandas()
    assert list(frame["entry"]) == [row.entry for row in published]
    assert (frame["ani"].dtype, frame["intersection"].dtype) == ("float64", "int64")
    assert frame["where"][0] == "<b>Kiel</b>"
    assert published.to_polars().to_dict(as_series=False) == published.to_dict()
    assert published[:0].to_polars().schema == published.to_polars().schema
    names = [field.name for field in fields(sigdb.Match)]
    assert list(pandas.DataFrame(published).columns) == names
    assert list(typing.get_type_hints(sigdb.Match)) == names


def test_a_search_by_threshold_gives_the_commands_rows(lab):
    lab.fill(20_000)
    sigdb.index("genomes", "db", preset="outbreak", labels="names")
    sigdb.index([], "db", upgrade=True)
    results = sigdb.search("sample.fasta", db="db", scheme="threshold", max_distance=50)
    command = "search sample.fasta --db db --scheme threshold --max-distance 50"
    assert as_command_rows(results) == lab.rows(command)
    assert (results[0].entry, results[0].intersection) == ("near.fa", None)
    assert list(results.to_pandas()["entry"]) == ["near.fa", "far.fa"]
    with pytest.raises(sigdb.Error, match="needs a database for outbreaks"):
        sigdb.search("sample.fasta", db="genomes", scheme="threshold")
    with pytest.raises(sigdb.Error, match="is for allele tables"):
        sigdb.index([], "db", min_called=90)


def test_loci_can_be_chosen_and_a_pair_that_is_not_judged_has_a_reason(tmp_path):
    table = tmp_path / "profiles.csv"
    titles = ",".join(f"locus{locus}" for locus in range(10))
    table.write_text(f"FILE,Q30,{titles}\nwhole,91{',2' * 10}\npoor,88{',2' * 8},LNF,LNF\n")
    assert sigdb.index(table, tmp_path / "db", loci="locus0..locus9")["locus_count"] == 10
    whole, poor, *_ = sigdb.search(table, db=table, loci="locus0..locus9")
    assert (whole.allele_distance, whole.reason, poor.allele_distance) == (0, None, None)
    assert "the entry calls 8 of the 10 loci" in poor.reason
