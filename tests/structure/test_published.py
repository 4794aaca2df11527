import numpy as np
import pytest

from msa_cli.structure import similarity
from msa_cli.structure.published import block_boundaries, repeat_labels
from msa_cli.structure.timeline import letter


@pytest.mark.parametrize(
    "weight, expected",
    [
        (1, "0 4 12 20 28 36 44 48 56 64 72 80 84 92 98 106 114 117"),
        (0.32, "0 5 13 21 29 37 44 48 56 64 72 80 84 92 98 106 114 117"),
        (0.04, "0 6 13 21 29 37 44 48 56 64 73 80 84 92 98 106 114 117"),
    ],
)
def test_cbm_finds_the_authors_boundaries(shared, weight, expected):
    matrix = similarity.gaussian(similarity.bar_rows(np.load(shared / "rwc-p001/tensor.npy")[..., :117]))
    assert " ".join(map(str, block_boundaries(matrix, weight=weight))) == expected


@pytest.mark.parametrize("kind, ours", [("rbf", similarity.gaussian), ("cosine", similarity.cosine)])
def test_equal_to_as_seg(peers, kind, ours):
    rng = np.random.default_rng(0)
    features = np.repeat(rng.random((12, 9)) ** 3, rng.integers(2, 12, 12), axis=0)
    features += 0.3 * rng.random(features.shape)
    theirs = peers.call("as_seg_cbm", features=features, weight=0.5, kind=kind)
    np.testing.assert_allclose(ours(features), theirs["similarity"], atol=1e-9)
    assert block_boundaries(ours(features), weight=0.5) == theirs["boundaries"].tolist()


def test_identical_and_silent_bars_have_a_similarity():
    assert (similarity.gaussian(np.ones((5, 3))) == pytest.approx(1)) is True
    assert np.isfinite(similarity.cosine(np.zeros((5, 3)))).all()


def test_repeats_share_a_kind():
    a, b, c = np.random.default_rng(0).random((3, 8, 30)) ** 4
    matrix = similarity.cosine(np.vstack([a, b, a, c, b, a[:6]]))
    assert repeat_labels(matrix, [0, 8, 16, 24, 32, 40, 46]) == [0, 1, 0, 2, 1, 0]
    assert [letter(n) for n in (0, 25, 26, 27)] == ["A", "Z", "AA", "AB"]
