"""Objects are searched as the files that they would be saved in, and bad arguments are named."""

import gzip
import os
import pickle
import warnings
from pathlib import Path

import pytest
import sourmash
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from lab import ROOT, as_command_rows, write_fasta

import sigdb


def scores(results):
    return [(row.intersection, row.iou) for row in results]


def signature(name, bases):
    sketch = sourmash.MinHash(0, 21, scaled=1)
    sketch.add_sequence(bases)
    return sourmash.SourmashSignature(sketch, name=name)


def test_each_kind_of_sample_scores_as_its_file_does(lab):
    sigdb.index("genomes", "db", k=21)
    expected, bases = scores(sigdb.search(Path("sample.fasta"), db="db")), lab.sample
    for sample, name in [
        (bases, "sequence"),
        (bases.lower(), "sequence"),
        (f"{bases[:60]}\r\n{bases[60:]}\n", "sequence"),
        (f">x\n{bases}", "sequence"),
        (" ".join(bases[start : start + 10] for start in range(0, 600, 10)), "sequence"),
        (Seq(bases), "sequence"),
        (SeqRecord(Seq(bases)), "sequence"),
        (SeqRecord(Seq(bases), id="A/Brisbane/02/2018"), "A/Brisbane/02/2018"),
        (SeqIO.parse("sample.fasta", "fasta"), "sample"),
        (signature("sketched", bases), "sketched"),
        ({"Köln 7/b": bases}, "Köln 7/b"),
    ]:
        results = sigdb.search(sample, db="db")
        assert (scores(results), results[0].query) == (expected, name)


def test_a_list_is_several_samples_and_a_dicts_list_is_one(lab):
    pieces = [lab.sample[:300], lab.sample[300:]]
    write_fasta("draft.fa", one=pieces[0], two=pieces[1])
    apart = sigdb.search([*pieces, "draft.fa"], db="genomes", top=1)
    assert {row.query for row in apart} == {"draft.fa", "sequence1", "sequence2"}
    together = sigdb.search({"draft.fa": SeqIO.parse("draft.fa", "fasta")}, db="genomes")
    assert as_command_rows(together) == lab.rows("search draft.fa --db genomes")


def test_entries_may_be_objects_and_leave_no_file_behind(lab):
    expected = scores(sigdb.search("sample.fasta", db="genomes", k=21))
    records = [SeqRecord(Seq(bases), id=name) for name, bases in lab.genomes.items()]
    for entries in [lab.genomes, records]:
        results = sigdb.search("sample.fasta", db=entries, k=21)
        assert scores(results) == expected and results[0].entry == "near"
    sigdb.index([signature(*item) for item in lab.genomes.items()], "db", labels="names")
    assert [row.entry for row in sigdb.search("sample.fasta", db="db")] == [*lab.genomes]
    assert os.listdir("tmp") == []


def test_an_entry_is_named_by_its_key_and_not_by_a_header(lab):
    results = sigdb.search("sample.fasta", db={"iso1": f">patient_Smith\n{lab.sample}"})
    assert [(row.entry, row.iou) for row in results] == [("iso1", 1)]


def test_an_error_in_an_object_names_its_entry_and_no_temporary_file(lab):
    wrapped = f"{lab.sample[:60]}\r\n{lab.sample[60:]}"
    for entries, message in [
        ({"good": wrapped, "bad": f"{wrapped}!", "last": wrapped}, "^entry 'bad': '!' can't stand"),
        ({"good": wrapped, "protein": "MKVLWAALLVTFLAGCQEFIPQ" * 5}, "^entry 'protein': "),
        ({"blank": ""}, "^the entries: there are no sequences"),
    ]:
        with pytest.raises(sigdb.Error, match=message):
            sigdb.index(entries, "db")
        with pytest.raises(sigdb.Error, match=message):
            sigdb.search("sample.fasta", db=entries)


@pytest.mark.filterwarnings("ignore::sigdb.Notice")
def test_a_short_sequence_with_spaces_or_rare_letters_is_no_path(lab):
    for sample in [f"{lab.sample[:50]} ", f"{lab.sample[:26]}R"]:
        assert sigdb.search(sample, db="genomes")[0].query == "sequence"


def test_a_file_wins_over_bases_of_its_name(lab):
    write_fasta("GATTACA", x=lab.sample)
    assert sigdb.search("GATTACA", db="genomes")[0].query == "GATTACA"


def test_an_error_never_quotes_a_sequence(lab):
    for sample in ["MKVLWAALLVTFLAGCQEFIPQ" * 5, lab.sample + "!?", [lab.sample.encode()]]:
        with pytest.raises((sigdb.Error, TypeError)) as raised:
            sigdb.search(sample, db="genomes")
        assert "MKVLWAAL" not in str(raised.value) and lab.sample[:20] not in str(raised.value)


@pytest.mark.parametrize(
    "keywords, kind, message",
    [
        ({"db": None}, ValueError, "give one of db"),
        ({"owners": "owners.toml"}, ValueError, "give one of db"),
        ({"server": "http://127.0.0.1:1"}, ValueError, "go with database"),
        ({"db": None, "owners": {}}, ValueError, "owners: there are none"),
        ({"db": None, "owners": {"a": sigdb.Remote("", "x", "t")}}, ValueError, "owner a needs"),
        ({"db": ["genomes", "plate"]}, ValueError, "db takes one path"),
        ({"db": ["genomes", "ACGT" * 9]}, ValueError, "as paths or as objects"),
        ({"db": {"a b": "ACGT"}}, ValueError, "'a b' needs a file"),
        ({"db": [SeqRecord(Seq("ACGT"), id="a b")]}, ValueError, "'a b' needs a file"),
        ({"db": {"a": ["ACGT", "ACGT"]}}, ValueError, "'a' needs a file"),
        ({"db": {"a": "ACGT"}, "entries": "file"}, ValueError, "each object is one entry"),
        ({"db": "nt"}, FileNotFoundError, "^nt: "),
        ({"samples": {"a": "north.fasta"}}, ValueError, "a: this looks like a path"),
        ({"samples": []}, ValueError, "samples: there are none"),
        ({"samples": 7}, TypeError, "of type int"),
        ({"samples": {7: "ACGT"}}, TypeError, "name must be a string"),
        ({"samples": SeqRecord(Seq(None, 9), id="x")}, ValueError, "x: .* doesn't hold its bases"),
        ({"preset": "fast"}, ValueError, 'preset: give one of "auto", "paper", "outbreak"'),
        ({"scheme": "rsa"}, ValueError, "scheme: .*paillier, bfv, lwe and threshold"),
        ({"sort": "size"}, ValueError, "sort: the columns are"),
        ({"top": 0}, ValueError, "top: give a whole number above 0"),
        ({"k": "21"}, TypeError, "^k: "),
        ({"min_score": 95}, ValueError, "min_score: .*from 0 to 1"),
        ({"max_distance": -1}, ValueError, "^max_distance: "),
        ({"max_distance": 5}, sigdb.Error, "gives no allele distances"),
        ({"samples": "missing.fa"}, FileNotFoundError, "^missing.fa: "),
        ({"samples": "data"}, FileNotFoundError, "^data: "),
        ({"report": "sample.fasta"}, sigdb.Error, "is not a report, so it is left alone"),
    ],
)
def test_a_bad_argument_is_named(lab, keywords, kind, message):
    with pytest.raises(kind, match=message):
        sigdb.search(**{"samples": "sample.fasta", "db": "genomes"} | keywords)


def test_errors_have_kinds_and_can_be_pickled(lab):
    sigdb.keygen("key", scheme="lwe")
    stored = ROOT / "tests/fixtures"
    Path("cut.fa.gz").write_bytes(gzip.compress(Path("sample.fasta").read_bytes())[:-50])
    for call, kind in [
        (lambda: sigdb.search("ACGT", db="genomes"), "sequences"),
        (lambda: sigdb.search("cut.fa.gz", db="genomes"), "sequences"),
        (lambda: sigdb.search("sample.fasta/under", db="genomes"), "io"),
        (lambda: sigdb.search("sample.fasta", db="genomes", key="no.key"), "missing_file"),
        (lambda: sigdb.search("sample.fasta", db="genomes", key="sample.fasta"), "key"),
        (lambda: sigdb.search("sample.fasta", db="genomes", key="key", scheme="bfv"), "other"),
        (lambda: sigdb.compare("key", db="genomes", output="r"), "database"),
        (lambda: sigdb.decrypt("sample.fasta", key="key"), "format"),
        (lambda: sigdb.decrypt(next(stored.rglob("*result")), key="key"), "decrypt"),
    ]:
        with pytest.raises(sigdb.Error) as raised:
            call()
        copy = pickle.loads(pickle.dumps(raised.value))
        assert (copy.kind, str(copy)) == (kind, str(raised.value))


def test_a_notice_is_a_warning_at_the_callers_line(lab):
    with pytest.warns(sigdb.Notice, match="left out: short") as caught:
        sigdb.search({"short": "AC", "whole": lab.sample}, db="genomes")
    assert [(each.filename, each.message.kind) for each in caught] == [(__file__, "left_out")]


def test_a_notice_that_is_made_an_error_waits_for_the_work_and_holds_its_value(lab):
    with warnings.catch_warnings(), pytest.raises(sigdb.Notice) as raised:
        warnings.simplefilter("error")
        sigdb.search({"short": "AC", "whole": lab.sample}, db="genomes", scheme="paillier")
    assert raised.value.value[0].entry == "near.fa"


def test_a_notice_that_cant_be_shown_doesnt_stop_the_work_either(lab):
    with warnings.catch_warnings(), pytest.raises(ZeroDivisionError) as raised:
        warnings.showwarning = lambda *_: 1 / 0
        sigdb.search({"short": "AC", "whole": lab.sample}, db="genomes", scheme="paillier")
    assert raised.value.value[0].entry == "near.fa"


def test_every_call_gives_its_notices_even_if_it_fails(lab):
    Path("genomes/notes.txt").write_text("not DNA")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(2):
            sigdb.search("sample.fasta", db="genomes")
        assert len(caught) == 2
        warnings.simplefilter("error")
        with pytest.raises(sigdb.Error, match="no k-mers") as raised:
            sigdb.search("AC", db="genomes")
    assert "notes.txt" in str(raised.value.__cause__)
