import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

from msa_cli.structure.similarity import group


@given(st.integers(2, 30), st.floats(0.05, 0.95), st.integers(0, 1000))
def test_groups_are_those_of_scipys_average_linkage(count, threshold, seed):
    affinities = np.random.default_rng(seed).random((count, count))
    tree = hierarchy.average(1 - affinities[np.triu_indices(count, 1)])
    clusters = hierarchy.fcluster(tree, 1 - threshold, "distance").tolist()
    assert group(affinities, threshold) == [list(dict.fromkeys(clusters)).index(cluster) for cluster in clusters]
