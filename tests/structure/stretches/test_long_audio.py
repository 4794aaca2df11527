import mir_eval
import numpy as np
import pytest
from support import assert_covers, intervals

import msa_cli
from msa_cli.audio import mono
from msa_cli.structure.stretches import long_audio
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow

RATE = 44100


def test_joined_songs_keep_their_boundaries(shared, networks):
    paths = [path for path in sorted((shared / "songs").iterdir()) if path.suffix != ".tsv"]
    paths += [shared / "recordings" / name for name in ("joplin-lamb.mp3", "petzold-minuet.mp3")]
    songs = [mono.from_file(path).samples for path in paths]
    starts = np.cumsum([0, *map(len, songs)]) / RATE
    separate = np.concatenate([intervals(msa_cli.analyze(p)) + t for p, t in zip(paths, starts, strict=False)])
    joined = msa_cli.analyze(np.concatenate(songs), sample_rate=RATE)
    assert_covers(joined)
    assert len(joined.provenance["pieces"]) > 7
    assert any(f"taken for a mix of {len(joined.tracks)} tracks" in warning for warning in joined.warnings)
    changes = np.array([track.start for track in joined.tracks[1:]])
    assert min(mir_eval.onset.f_measure(starts[1:-1], changes, window=1.5)) >= 0.8
    agreement = mir_eval.segment.detection(separate.round(3), intervals(joined), window=3)[2]
    print(f"F3 = {agreement:.3f}")
    assert agreement >= 0.8
    assert {s.start for s in joined.sections} <= {p.start for p in joined.phrases}
    assert joined.similarity.shape == (len(joined.bar_edges) - 1,) * 2
    assert (np.diff(joined.bar_edges) > 0).all()


@pytest.mark.parametrize("given", [False, True])
def test_pieces_are_joined_whole(monkeypatch, networks, given):
    monkeypatch.setattr(long_audio, "LONGEST_WHOLE", 100)
    first, second = demo.song(demo.FORM[:5]), demo.song(demo.FORM[3:])
    samples = np.concatenate([first, np.zeros_like(first[: 3 * RATE]), second / 10])
    entry = len(first) / RATE + 3
    bars = np.append(np.arange(0, 72, 2.0), entry + np.arange(0, 72, 2.0)) if given else None
    whole = {"audio.mix": False}
    analysis = msa_cli.analyze(samples, sample_rate=RATE, bars=bars, overrides=whole | {"segmentation.sections": 10})
    assert_covers(analysis)
    assert len(analysis.provenance["pieces"]) == 2
    sounding = [section for section in analysis.sections if section.label != "silence"]
    assert [s.start for s in sounding] == pytest.approx([0, 8, 24, 40, 56, *(entry + 16 * np.arange(5))], abs=0.1)
    letters = "".join(section.label[0] for section in sounding)
    assert letters[:7] + letters[8] == "ABCBCBCC"
    if not given:
        assert msa_cli.track_bars(samples, sample_rate=RATE, overrides=whole).beats == analysis.beats


def test_a_letter_returns_after_a_piece_that_lacks_it(monkeypatch, networks):
    monkeypatch.setattr(long_audio, "LONGEST_WHOLE", 100)
    monkeypatch.setattr(long_audio, "breaks", lambda samples, rate: np.array([64.0, 96.0]))
    names = ["verse", "chorus"] * 2 + ["bridge"] * 2 + ["chorus", "verse"] * 2
    samples = demo.song(names)
    analysis = msa_cli.analyze(samples, sample_rate=RATE, bars=np.arange(0, len(samples) / RATE, 2.0))
    assert (len(analysis.provenance["pieces"]), analysis.tracks) == (3, None)
    assert not any("mix" in warning for warning in analysis.warnings)
    playing = [next(s for s in analysis.sections if s.end > 16 * n + 8) for n in range(len(names))]
    assert "".join(section.label[0] for section in playing) == "ABABCCBABA"
    assert not {"intro", "outro"} & {section.function for section in playing[1:-1]}


def test_a_long_hiss_is_one_section_however_it_is_cut(monkeypatch, networks):
    monkeypatch.setattr(long_audio, "LONGEST_WHOLE", 60)
    monkeypatch.setattr(long_audio, "breaks", lambda samples, rate: np.array([45.0]))
    analysis = msa_cli.analyze(np.random.default_rng(1).normal(0, 0.1, 90 * RATE), sample_rate=RATE)
    assert analysis.provenance["pieces"] == [0, 45]
    assert [(section.start, section.end) for section in analysis.sections] == [(0, 90)]
