"""An ``.npz`` file that a user names is refused by its declared size, before any array is read."""

import io
import zipfile

import numpy as np
import pytest

from msa_cli import MsaError
from msa_cli.bars.madmom.loading import load_weights
from msa_cli.bars.madmom.pickles import DOWNBEATS
from msa_cli.storage.archives import TooLargeError, open_arrays
from msa_cli.structure.learned.model import load_model
from msa_cli.structure.learned.own_frames import read_own_frames
from msa_cli.tasks.separation.stored import read_checkpoint, read_transform

READERS = {
    "--features": lambda path: read_own_frames(str(path), None),
    "bars.models": lambda path: load_weights(DOWNBEATS, str(path)),
    "--model": load_model,
    "--transform": read_transform,
    "--resume": read_checkpoint,
}


@pytest.mark.parametrize("option", READERS)
@pytest.mark.parametrize("dtype", ["<f4", "|i1", "|S0"])
def test_every_reader_refuses_a_huge_array(tmp_path, option, dtype):
    path = tmp_path / "big.npz"
    with zipfile.ZipFile(path, "w") as archive, archive.open("values.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": dtype, "fortran_order": False, "shape": (3 << 27,)})
    with pytest.raises(MsaError, match=r"big\.npz: .*more than the limit of \d+ MB"):
        READERS[option](path)


def test_the_limit_is_on_all_arrays_unpacked():
    packed = io.BytesIO()
    np.savez_compressed(packed, first=np.zeros(100_000), second=np.ones(100_000))
    assert len(packed.getvalue()) < 10_000
    assert open_arrays(packed, 2 << 20)["second"].sum() == 100_000
    with pytest.raises(TooLargeError, match="1 MB"):
        open_arrays(packed, 1 << 20)
