import json

import numpy as np
import pytest
import soundfile
import soxr

import msa_cli
from benchmarks.separation import notes, piano
from benchmarks.separation.common import overrides
from msa_cli import ConfigError, InputError
from msa_cli.tasks.separation import stored

SMALL = {"rate": 4000, "frame_ms": 16, "components": 3, "warm_up": 30, "max_iter": 5}


def tones(rate, seconds=2.0, pitches=((300, 3000), (710, 3600))):
    """Two notes that overlap in the middle, each with a partial above the band of ``SMALL``."""
    t = np.arange(round(seconds * rate)) / rate
    gates = t < 0.65 * seconds, t > 0.35 * seconds
    waves = (np.sin(2 * np.pi * np.outer(own, t)).sum(axis=0) for own in pitches)
    return 0.2 * np.array([gate * wave for gate, wave in zip(gates, waves, strict=True)])


def separate(samples=None, rate=8000, *, values=None, **arguments):
    samples = tones(rate).sum(axis=0) if samples is None else samples
    return msa_cli.separate(samples, sample_rate=rate, overrides=overrides(**SMALL | (values or {})), **arguments)


def sounds(separation):
    return np.array([separation.component(index) for index in range(len(separation))])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    separate().save(folder := tmp_path_factory.mktemp("saved"))
    return folder


def test_the_piano_gives_its_fundamentals_and_its_notes():
    recording, alone = (soxr.resample(sound.T, piano.RATE, 4000).T for sound in piano.play())
    learned = msa_cli.separate(recording, sample_rate=4000, overrides=overrides(max_iter=40))
    fixed = msa_cli.separate(recording, sample_rate=4000, overrides=overrides(method="dct", max_iter=400))
    assert learned.cost < 0.8 * fixed.cost
    strongest = learned.atom_frequencies[np.argsort(-learned.atom_shares)[:8]]
    np.testing.assert_allclose(np.sort(strongest), np.repeat(piano.FUNDAMENTALS, 2), atol=2)
    assert notes.note_ratios(learned, alone).min() > 10
    assert (np.diff(learned.shares) <= 0).all()


@pytest.mark.parametrize(
    ("rate", "mixing", "channels_first"),
    [(4000, [1], False), (3000, [1, 0], True), (11025, [1, -1], False), (48000, [0.2, 1, -0.5], True)],
)
def test_components_sum_to_the_input(rate, mixing, channels_first):
    noise = 0.01 * np.random.default_rng(0).standard_normal(round(2.2 * rate) + 1)
    samples = np.outer(np.resize(tones(rate).sum(axis=0), len(noise)) + noise + 0.1, mixing).squeeze()
    samples[rate // 2 : rate] = 0
    samples = samples.T if channels_first else samples
    parts = sounds(separate(samples, rate))
    assert parts.shape == (3, *samples.shape)
    np.testing.assert_allclose(parts.sum(axis=0), samples, atol=3e-6)


def test_partials_above_the_transforms_band_go_with_their_notes():
    alone = tones(8000)  # half of each note's energy is above the band
    assert notes.note_ratios(separate(values={"components": 2, "frame_ms": 32}), alone).min() > 15


@pytest.mark.parametrize(
    ("values", "rounding"), [({}, 1e-4), ({"max_iter": 100}, 0.05), ({"max_iter": 100, "floor": 1e-3}, 1e-4)]
)
def test_the_level_matters_only_through_its_rounding(values, rounding):
    """A power of two rounds nothing. Learning amplifies what other gains round, unless the floor is higher."""
    samples = piano.play()[0][:80_000]
    usual = separate(samples, piano.RATE, values=values)
    for gain, tolerance in ((2.0**-40, 1e-7), (1000, rounding), (0.003, rounding)):
        scaled = separate(gain * samples, piano.RATE, values=values)
        assert scaled.cost == pytest.approx(usual.cost, rel=tolerance)
        assert np.linalg.norm(sounds(scaled) / gain - sounds(usual)) < tolerance * np.linalg.norm(samples)


def test_long_audio_is_learned_from_a_sample_of_its_sounding_frames(tmp_path):
    alone = np.pad(tones(8000, 4), ((0, 0), (0, 16000)))
    separation = separate(alone.sum(axis=0), values={"max_frames": 200, "components": 2, "frame_ms": 32})
    separation.save(tmp_path)
    chosen = np.load(tmp_path / "state.npz")["chosen"]
    assert len(chosen) == 200
    assert separation.times[chosen].max() < 4.1
    assert separation.H.shape == (2, 376)
    assert notes.note_ratios(separation, alone).min() > 15


@pytest.mark.parametrize("values", [{}, {"method": "jacobi", "max_frames": 100}])
@pytest.mark.parametrize(("first", "more"), [(10, 5), (32, 3)])
def test_going_on_equals_never_having_stopped(tmp_path, values, first, more):
    calls = []
    part = separate(values=values, progress=lambda *call: calls.append(call), stop=lambda: len(calls) >= first)
    assert (part.stopped, len(part.cost_terms)) == ("interrupted", first + 1)
    part.save(tmp_path)
    rest = msa_cli.separate(
        tones(8000).sum(axis=0), sample_rate=8000, resume=tmp_path, overrides=overrides(max_iter=more)
    )
    np.testing.assert_array_equal(sounds(rest), sounds(separate(values=values)))


def test_time_and_tolerance_end_the_learning():
    assert separate(values={"seconds": 0.01, "max_iter": 100_000, "tol": 0}).stopped == "time"
    converged = separate(values={"tol": 1e-3, "max_iter": 1000})
    falls = -np.diff(np.log(converged.cost_terms.sum(axis=1)))[30:]
    assert converged.stopped == "tolerance"
    assert falls[-1] < 1.001e-3 < falls[:-1].min()


def test_a_saved_transform_serves_other_audio(saved):
    other, learned = tones(22050, 3).sum(axis=0), np.load(saved / "transform.npz")["transform"]
    kept = msa_cli.separate(other, sample_rate=22050, transform=saved, overrides=overrides(warm_up=30, components=3))
    np.testing.assert_array_equal(kept.transform, learned)
    assert kept.cost < 0.9 * separate(other, 22050, values={"method": "dct", "max_iter": 100}).cost
    refined = separate(other, 22050, transform=saved / "state.npz", values={"method": "jacobi"})
    assert not np.array_equal(refined.transform, learned)
    slow = tones(2000).sum(axis=0)
    np.testing.assert_allclose(sounds(separate(slow, 2000, transform=saved)).sum(axis=0), slow, atol=3e-6)


@pytest.mark.parametrize(
    ("samples", "values", "error", "message"),
    [
        (np.zeros(16000), {}, InputError, "is silent"),
        (np.full((16000, 2), 0.3), {}, InputError, "is silent"),
        (np.array([0.5]), {}, InputError, "is too short"),
        (np.sin(np.arange(500)), {}, InputError, "too short: 3 components need 0.13 s"),
        (np.pad(np.sin(np.arange(100)), 9000), {}, InputError, "is too short"),
        (None, {"max_minutes": 0.02}, InputError, "longer than 0.02 minutes"),
        (None, {"components": 0}, ConfigError, "from 1 to 64"),
        (None, {"components": 33, "frame_ms": 8}, ConfigError, "more than the 32 samples"),
        (None, {"rate": 96000, "frame_ms": 100}, ConfigError, "9600 samples"),
        (None, {"rate": 96000, "frame_ms": 1, "components": 9}, ConfigError, "more than the 8 samples"),
        (None, {"sparsity": float("nan")}, ConfigError, "sparsity"),
    ],
)
def test_what_cannot_work_is_refused(samples, values, error, message):
    with pytest.raises(error, match=message):
        separate(samples, values=values)


def test_saved_files_refuse_what_does_not_fit_them(saved):
    for arguments, error, message in [
        ({"resume": saved, "samples": tones(8000)[0]}, InputError, "state of other audio"),
        ({"resume": saved, "values": {"components": 4}}, ConfigError, "components=3, which cannot change"),
        ({"resume": saved, "values": {"method": "dct"}}, ConfigError, "transform of its own"),
        ({"resume": saved, "config": {"separation": {"tol": 1}}}, ConfigError, "its own settings"),
        ({"resume": saved / "transform.npz"}, InputError, "is not a state"),
        ({"resume": saved, "transform": saved}, ConfigError, "one or the other"),
        ({"transform": saved, "values": {"frame_ms": 40}}, ConfigError, "frame_ms=16.0, which cannot change"),
        ({"transform": saved / "factors.npz"}, InputError, "is not a transform"),
        ({"transform": saved / "component-01.wav"}, InputError, "is not a transform"),
    ]:
        with pytest.raises(error, match=message):
            separate(**arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schema": 2}, "format 2, from a later version"),
        ({"transform": np.ones((64, 64))}, "not an orthogonal"),
        ({"transform": np.array([None])}, "damaged"),
        ({"W": np.ones((64, 2))}, "do not fit"),
        ({"W": np.full((64, 3), np.nan)}, "missing or infinite"),
        ({"W": -np.ones((64, 3))}, "negative"),
        ({"settings": "{"}, "damaged"),
        ({"settings": json.dumps({"floor": -1})}, "damaged"),
    ],
)
def test_a_damaged_state_is_named(saved, tmp_path, change, message):
    np.savez(tmp_path / "state.npz", **dict(np.load(saved / "state.npz")) | change)
    with pytest.raises(InputError, match=f"state.npz: .*{message}"):
        separate(resume=tmp_path)


def test_a_state_with_a_changed_byte_is_refused_or_unharmed(saved, tmp_path):
    content, rng, refused = (saved / "state.npz").read_bytes(), np.random.default_rng(0), 0
    intact = stored.read_checkpoint(saved / "state.npz").state
    for place in (*range(0, 700, 7), *range(-700, 0, 3)):  # the first headers, and the archive's directory
        changed = bytearray(content)
        changed[place] ^= rng.integers(1, 256)
        (tmp_path / "state.npz").write_bytes(changed)
        try:
            np.testing.assert_array_equal(stored.read_checkpoint(tmp_path / "state.npz").state.h, intact.h)
        except InputError:
            refused += 1
    assert refused > 100


def test_saving_never_overwrites_the_input(tmp_path):
    soundfile.write(path := tmp_path / "component-02.wav", tones(8000)[0], 8000)
    with pytest.raises(ConfigError, match="is an input"):
        msa_cli.separate(path, overrides=overrides(**SMALL)).save(tmp_path)
    assert list(tmp_path.iterdir()) == [path]
