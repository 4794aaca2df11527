from itertools import combinations, pairwise

import numpy as np
import pytest

from msa_cli.structure.learned.crf import posteriors, sections_between
from msa_cli.structure.learned.spans import span_features


@pytest.mark.parametrize("seed", range(4))
def test_posteriors_are_sums_over_every_partition(seed):
    random = np.random.default_rng(seed)
    beats = np.cumsum(random.integers(1, 7, 9))
    starts, ends = sections_between(beats, 5 + 4 * seed)
    scores = random.normal(0, 2, len(starts))
    score = dict(zip(zip(starts, ends, strict=True), scores, strict=True))
    assert set(score) == {
        (a, b) for a, b in combinations(range(9), 2) if b == a + 1 or beats[b] - beats[a] <= 5 + 4 * seed
    }
    total, at_lines, at_sections = 0, np.zeros(9), dict.fromkeys(score, 0)
    for inner in (chosen for count in range(8) for chosen in combinations(range(1, 8), count)):
        sections = list(pairwise([0, *inner, 8]))
        weight = np.exp(sum(score.get(section, -np.inf) for section in sections))
        total += weight
        at_lines[[0, *inner, 8]] += weight
        for section in set(sections) & set(score):
            at_sections[section] += weight
    log_total, lines, shares = posteriors(starts, ends, scores)
    assert log_total == pytest.approx(np.log(total))
    assert lines == pytest.approx(at_lines / total, abs=1e-8)
    assert shares == pytest.approx(np.array(list(at_sections.values())) / total, abs=1e-8)


def test_a_repeat_is_the_best_diagonal_that_does_not_overlap():
    similarity = np.random.default_rng(0).normal(size=(40, 40)).astype(np.float32)
    starts, ends = sections_between(np.arange(41), 12)
    found = span_features(similarity, starts, ends, 4, np.zeros(41))["repeat"]
    for start, end, value in zip(starts, ends, found, strict=True):
        size = end - start
        places = [j for j in range(41 - size) if abs(j - start) >= max(1, size - 1)]
        assert value == pytest.approx(max(np.trace(similarity[start:end, j:]) for j in places) / size, abs=1e-4)
