"""``msa train``, ``--model`` and ``--features``, through the real command."""

import json
from dataclasses import replace
from importlib.util import find_spec

import msgspec
import numpy as np
import pytest
from support import require

import msa_cli
from msa_cli.audio.encode import write_audio
from msa_cli.config import load_config
from msa_cli.storage.folders import SHIPPED_MODEL
from msa_cli.structure.learned.model import load_model
from msa_cli.structure.learned.own_frames import read_own_frames
from msa_cli.tasks.inputs import open_recording
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow


def frames(path, duration, starts, dimensions=6):
    """Frames that hold one random vector from each of ``starts`` to the next."""
    times, random = np.arange(0, duration, 0.25), np.random.default_rng(0)
    values = random.normal(size=(len(starts) + 1, dimensions))[np.searchsorted(starts, times, "right")]
    np.savez(path, times=times, values=values + random.normal(0, 0.05, values.shape))


def test_train_with_own_frames_then_use_the_model(msa, tmp_path, networks):
    require(find_spec("torch"), "PyTorch, of the extra `train`")
    (tmp_path / "set/vocals").mkdir(parents=True)
    for name, parts in (("one", demo.FORM[:5]), ("two", demo.FORM[3:])):
        samples, starts = demo.song(parts), np.cumsum([0, *(len(demo.song([part])) / demo.RATE for part in parts)])
        write_audio(tmp_path / f"set/{name}.wav", samples, demo.RATE)
        rows = (f"{start}\t{end}\t{part}\n" for start, end, part in zip(starts, starts[1:], parts, strict=False))
        (tmp_path / f"set/{name}.lab").write_text("".join(rows))
        (tmp_path / f"set/vocals/{name}.tsv").write_text("")
        frames(tmp_path / f"{name}.npz", starts[-1], starts)
    done = msa(
        "train",
        "--data-dir",
        "set",
        "--features",
        "{name}.npz",
        "--folds",
        2,
        "--licence",
        "CC0",
        "-o",
        "mine.npz",
        "-j",
        1,
    )
    assert "cross-validated" in done.stdout

    model, shipped = load_model(tmp_path / "mine.npz"), load_model()
    assert (model.about.name, model.about.own_dimensions, model.about.data[-1].licence) == ("mine", 6, "CC0")
    assert set(model.about.trained_on) == {"one", "two", *shipped.about.trained_on}
    own = [n for n, name in enumerate(model["second.boundaries"].names) if name.startswith("own.")]
    assert np.abs(model["second.boundaries"].weights[own]).max() > 0
    result = json.loads(
        msa("segment", "set/one.wav", "--model", "mine.npz", "--features", "one.npz", "-f", "json").stdout
    )
    assert result["provenance"]["model"] == {"name": "mine", "sha256": model.sha256}
    assert "give --features" in msa("segment", "set/one.wav", "--model", "mine.npz", status=2).stderr
    frames(tmp_path / "narrow.npz", 72, [], dimensions=2)
    assert (
        "trained on 6"
        in msa("segment", "set/one.wav", "--model", "mine.npz", "--features", "narrow.npz", status=1).stderr
    )


def test_an_input_that_the_starting_model_lacks_is_added_with_a_warning(msa, tmp_path, networks):
    require(find_spec("torch"), "PyTorch, of the extra `train`")
    shipped = load_model()
    about = msgspec.structs.replace(shipped.about, name="older", inputs=shipped.about.inputs[:-1])
    (tmp_path / "older.npz").write_bytes(replace(shipped, about=about).to_bytes())
    (tmp_path / "set").mkdir()
    write_audio(tmp_path / "set/song.wav", demo.song(demo.FORM[:4]), demo.RATE)
    (tmp_path / "set/song.lab").write_text("0\t24\tA\n24\t56\tB\n")
    done = msa("train", "--data-dir", "set", "--model", "older.npz", "--folds", 0, "-o", "mine.npz", "-j", 1)
    assert f"the model older lacks the input {shipped.about.inputs[-1]}" in done.stderr
    assert load_model(tmp_path / "mine.npz").about.inputs == shipped.about.inputs


def test_the_shipped_model_takes_own_frames_too(demo_wav, demo_analysis, tmp_path):
    frames(tmp_path / "demo.npz", 112, [50])
    analysis = msa_cli.analyze(demo_wav, overrides={"segmentation.features": tmp_path / "{name}.npz"})
    assert [s.confidence for s in analysis.sections] != [s.confidence for s in demo_analysis.sections]


@pytest.mark.parametrize(
    "arrays, cause",
    [
        ({"times": np.arange(112.0)}, "named times and values"),
        ({"times": np.arange(112.0), "values": np.zeros((4, 112))}, "a row for each time"),
        ({"times": np.arange(112.0), "values": np.full((112, 2), np.nan)}, "finite"),
        ({"times": np.arange(30.0), "values": np.zeros((30, 2))}, "from 0 to 29 s"),
        ({"times": 1000 * np.arange(112.0), "values": np.zeros((112, 2))}, "to 111000 s, but the audio lasts"),
        ({"times": np.arange(-60.0, 112.0), "values": np.zeros((172, 2))}, "from -60 to 111 s, but the audio lasts"),
    ],
)
def test_bad_frames_are_named(demo_wav, networks, tmp_path, arrays, cause):
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(msa_cli.InputError, match=f"bad.npz: .*{cause}"):
        msa_cli.analyze(demo_wav, overrides={"segmentation.features": tmp_path / "bad.npz"})


def test_the_frames_of_a_whole_file_serve_an_excerpt_of_it(tmp_path):
    frames(tmp_path / "own.npz", 65, [])
    whole = open_recording(np.sin(np.arange(480_000) / 9), 8000, load_config("default"), cache=False)
    assert read_own_frames(str(tmp_path / "own.npz"), whole.excerpt(5, 20)).times[0] == -5


def test_the_model_file_is_small_plain_and_says_where_it_comes_from():
    assert SHIPPED_MODEL.stat().st_size < 5e6
    with np.load(SHIPPED_MODEL, allow_pickle=False) as stored:
        header = json.loads(stored["header"].item())
    assert header["schema"] == 1
    assert all(credit["name"] and credit["licence"] for credit in header["about"]["data"])
    assert {int(name[-3:]) % 2 for name in header["about"]["trained_on"] if name.startswith("RWC_")} == {1}
    assert load_model().to_bytes() == SHIPPED_MODEL.read_bytes()


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda header, weights: header.update(schema=2), "from a later msa"),
        (lambda header, weights: header["about"].update(inputs=["smell"]), "the input smell"),
        (lambda header, weights: header["scorers"].pop("pairs"), "lacks a part"),
        (lambda header, weights: header["shapes"].popitem(), "is damaged"),
        (lambda header, weights: weights.fill(np.nan), "not numbers"),
    ],
)
def test_a_wrong_model_is_refused(tmp_path, change, cause):
    with np.load(SHIPPED_MODEL) as stored:
        header, weights = json.loads(stored["header"].item()), stored["weights"]
    change(header, weights)
    np.savez(tmp_path / "wrong.npz", header=json.dumps(header).encode(), weights=weights)
    with pytest.raises(msa_cli.ModelError, match=f"wrong.npz: .*{cause}"):
        load_model(tmp_path / "wrong.npz")


def test_a_new_model_outdates_results_but_not_edited_ones(msa, tmp_path, demo_wav, networks):
    for name in ("kept", "edited"):
        (tmp_path / f"{name}.wav").symlink_to(demo_wav)
    command = ("segment", "kept.wav", "edited.wav", "-o", "out", "--model", "model.npz", "-j", 1)
    (tmp_path / "model.npz").write_bytes(SHIPPED_MODEL.read_bytes())
    msa(*command)
    edited = (tmp_path / "out/edited.json").read_text().replace('"chorus"', '"hook"')
    (tmp_path / "out/edited.json").write_text(edited)
    assert "0 done" in msa(*command).stderr
    renamed = replace(load_model(), about=msgspec.structs.replace(load_model().about, name="newer"))
    (tmp_path / "model.npz").write_bytes(renamed.to_bytes())
    assert "1 done" in msa(*command).stderr
    assert msa_cli.load(tmp_path / "out/kept.json").provenance["model"]["name"] == "newer"
    assert (tmp_path / "out/edited.json").read_text() == edited
