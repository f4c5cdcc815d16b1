"""A quick part of benches/accuracy.py, with its bounds as assertions."""

import genomes
import numpy as np
import pytest
from experiments import distances, field, mutations, roc
from experiments.lab import Lab


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    assert lab.encrypted, "no sample went through encryption"


def test_scattered_mutations_give_the_papers_iou(lab):
    sweep = mutations.scattered(lab, "E. coli", 8, with_x=True, trials=3)
    for rate in range(0, 51, 10):
        paper = mutations.TABLE_1["E. coli", 8, rate]
        assert sweep.best[rate][0] == pytest.approx(paper[0], abs=0.02)
    assert sweep.highest_rate() >= 30


def test_unequal_lengths_give_the_papers_scores(lab):
    for lengths in [(10_000, 20_000), (20_000, 5_000)]:
        found = mutations.unequal(lab, *lengths)
        assert found == pytest.approx(mutations.TABLE_4[lengths], abs=0.02)


def test_the_maximum_score_classifies_identity(lab):
    for positives, curves in roc.classify(lab, 3_000, count=60).values():
        assert positives >= 60 and roc.area(curves["maximum"]) >= 0.97
    assert roc.area(roc.curve(np.array([4.0, 3, 3, 1]), np.array([1.0, 0, 1, 0]))) == 0.875


def test_containment_is_sourmashs(lab):
    files = [file for file in genomes.references() if genomes.species(file) == "H.Pylori"]
    ours = field.all_pairs(lab, files)["containment_query"]
    exact = field.sourmash_containment(files, lab.parameters["k"], lab.parameters["scaled"])
    assert abs(ours - exact).max() <= 0.015


@pytest.mark.parametrize(("flags", "most"), [("", 0.7), ("--scheme lwe", 1.5)])
def test_simulated_drafts_get_their_snps_and_rank_by_them(tmp_path, flags, most):
    searches = (distances.simulated("COL", n, tmp_path, flags) for n in [0, 1])
    found, ordered, _ = zip(*searches, strict=True)
    near, _, far = distances.errors(np.concatenate(found))
    assert near <= most and far <= 0.15 and all(ordered)


def test_tables_nearly_always_get_the_plain_count(tmp_path):
    plain, found = distances.tables(3_002, 4, 200, tmp_path)
    error = abs(found - plain)[plain <= 10]
    assert len(error) > 400 and (error == 0).mean() >= 0.9 and error.max() <= 2


def test_few_unrelated_windows_look_related(lab):
    found, _ = field.p_values(lab, 20_000, each=25)
    assert len(found) > 3_000 and not np.isnan(found).any() and (found < 0.01).mean() <= 0.02


@pytest.mark.parametrize("bases", [1_000, 20_000, 100_000])
def test_few_unrelated_sequences_look_related_however_skewed(lab, bases):
    found = field.skewed_p_values(lab, bases, each=20)
    assert not np.isnan(found).any() and (found < 0.01).mean(axis=(1, 2, 3)).max() <= 0.02


def test_a_skewed_sequence_is_still_found(lab):
    assert field.tolerance(lab, 100_000, 15, gc=15) >= 10
