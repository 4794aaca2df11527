"""The trained parts, each on a small made-up problem."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from support import require

from msa_cli.evaluation.datasets import Track
from msa_cli.structure.learned import crf, song_network, voice
from msa_cli.structure.learned.boundaries import Lattice
from msa_cli.structure.learned.model import load_model

try:
    import torch
except ImportError:
    torch = None


@pytest.fixture(autouse=True)
def needs_torch():
    require(torch is not None, "PyTorch, of the extra `train`")
    torch.set_num_threads(1)


def lattice(random, truth, count=8):
    starts, ends = crf.sections_between(np.arange(count + 1), count)
    marks = {
        "mark": np.isin(np.arange(count + 1), truth) + random.normal(0, 0.1, count + 1),
        "noise": random.normal(size=count + 1),
    }
    return Lattice(
        "first", np.arange(count + 1), starts, ends, marks, {"length": ends - starts}, np.arange(len(starts))
    )


def test_the_voice_network_is_the_same_in_numpy_and_in_training():
    from msa_cli.training.voice import VoiceNetwork

    power, weights = np.random.default_rng(0).gamma(0.5, size=(701, voice.BANDS)).astype(np.float32), load_model().voice
    inputs = torch.from_numpy(voice.network_input(power, voice.usual_spectrum(power)))
    log_odds, alone = (tensor[0].detach().numpy() for tensor in VoiceNetwork(weights)(inputs[None]))
    detected = voice.detect_voice(power, weights)
    np.testing.assert_allclose(detected.log_odds, log_odds, atol=2e-3)
    np.testing.assert_allclose(np.column_stack([detected.cepstra, detected.pitch]), alone, atol=2e-3)


def test_the_loss_of_a_partition_has_the_gradient_of_its_likelihood():
    from msa_cli.training.descent import Partition

    random, truth = np.random.default_rng(0), [0, 3, 5, 8]
    small = lattice(random, truth)
    scores = [
        torch.tensor(random.normal(size=size), dtype=torch.float32, requires_grad=True)
        for size in (9, len(small.starts))
    ]
    row = {pair: n for n, pair in enumerate(zip(small.starts, small.ends, strict=True))}

    def total(edges):
        return sum(scores[1][row[pair]] + scores[0][pair[1]] for pair in pairwise(edges))

    every = torch.stack([total([0, *inner, 8]) for size in range(8) for inner in combinations(range(1, 8), size)])
    expected = torch.autograd.grad(every.logsumexp(0) - total(truth), scores)
    found = torch.autograd.grad(Partition(small, np.array(truth), lambda _: True).loss(*scores), scores)
    for ours, exact in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, exact, atol=1e-5)


def test_a_pass_learns_what_marks_a_boundary_and_starts_from_a_trained_one():
    from msa_cli.structure.learned.model import About, Model
    from msa_cli.training.descent import Partition, fit_pass

    random = np.random.default_rng(0)
    truths = [np.array([0, *sorted(random.choice(range(1, 8), 2, replace=False)), 8]) for _ in range(21)]
    examples = [Partition(lattice(random, truth), truth, lambda _: True) for truth in truths[1:]]
    fitted = fit_pass(examples, (2, 0), 250, decay=0.01)
    for scorers in (fitted, fit_pass(examples, fitted, 1)):
        model = Model(
            About(name="", inputs=()), dict(zip(("first.boundaries", "first.sections"), scorers, strict=True))
        )
        unseen = lattice(random, truths[0])
        assert np.flatnonzero(unseen.posteriors(unseen.scores(model)) > 0.5).tolist() == truths[0].tolist()


def test_logistic_regression_equals_scikit_learn():
    from sklearn.linear_model import LogisticRegression

    from msa_cli.training.descent import fit_classes, linear_scorer

    random = np.random.default_rng(0)
    rows = random.normal(3, 2, (400, 2))
    truth = random.random(400) < 1 / (1 + np.exp(rows[:, 1] - rows[:, 0] / 2 - 1))
    features = {"a": rows[:, 0], "b": rows[:, 1]}
    (scorer,) = fit_classes([features], np.column_stack([~truth, truth]) * 1.0, [linear_scorer({"a": 0, "b": 0})], 1e-7)
    np.testing.assert_allclose(
        scorer(features), LogisticRegression(C=1e6, tol=1e-8).fit(rows, truth).decision_function(rows), atol=0.03
    )


def test_the_song_network_learns_a_form():
    from msa_cli.training.song_network import LabelledSong, fit_song_network

    random, order = np.random.default_rng(0), np.repeat([0, 1, 3, 1, 3, 6], 10)
    chroma = random.random((7, 20, 2, 12))[np.repeat(order, 2), np.arange(120) % 20]
    harmony = song_network.describe_harmony(chroma)
    singing = song_network.Singing(None, np.zeros(60), np.zeros(60))
    song = LabelledSong(harmony, order, np.arange(10, 60, 10), lambda _: singing)
    weights = fit_song_network([song], None, steps=25, rate=1e-2)
    outputs = song_network.run_layers(
        weights, song_network.network_input(harmony, singing), harmony.links, song_network.time_links(60)
    )
    assert np.mean(outputs[:, 1:].argmax(axis=1) == order) > 0.9


def test_an_artist_stays_in_one_fold():
    from msa_cli.training.folds import folds_by_artist

    artists = ["A", "a", "A", "B", "B", "C", None, None]
    folds = list(folds_by_artist([Track(str(n), None, None, artist=a) for n, a in enumerate(artists)], 3).values())
    assert folds == [0, 0, 0, 1, 1, 2, 2, 1]
