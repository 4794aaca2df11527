"""Exports as other people's readers see them, and a result to export."""

import csv
import html
import importlib.util
import re
from itertools import pairwise

import av
import mido
import numpy as np
from support import require

from msa_cli.formats import FORMATS, render
from msa_cli.results import AudioInfo, Result, Section

HOSTILE = [
    "<script>alert(1)</script> &amp;",
    'say "hi", it\'s',
    "=1+1",
    "two\nlines\r\n[CHAPTER]\n\n",
    "../../up",
    "サビ（繰り返し）",
    "a --> b; #c|d\te\0 back\\",
]


def song(labels="ABAB", *, path="song.wav", length=16.0371, **fields):
    edges = [round(n * length, 6) for n in range(len(labels) + 1)]
    sections = [Section(*span, label=label) for span, label in zip(pairwise(edges), labels, strict=True)]
    return Result(**{"audio": AudioInfo(str(path), edges[-1]), "sections": sections} | fields)


def dj_song(form, path="song.wav", **fields):
    """Sections of these functions and numbers of bars, at 120 BPM, with the first downbeat at 1 s."""
    edges = (1 + 2 * np.cumsum([0, *(bars for _, bars in form)])).tolist()
    beats, spans = np.arange(0.5, edges[-1], 0.5).tolist(), pairwise([0.0, *edges[1:]])
    sections = [Section(*span, label=chr(65 + n % 26), function=form[n][0]) for n, span in enumerate(spans)]
    known = {"beats": beats, "downbeats": beats[1::4], "beats_per_bar": 4, "tempo": 120.0, "sections": sections}
    return Result(audio=AudioInfo(str(path), edges[-1]), **known | fields)


def export(result, name, folder):
    path = folder / f"out{FORMATS[name].suffix}"
    path.write_bytes(render(result, FORMATS[name], path))
    return path


def jams_marks(path):
    import jams

    return [(row.time, row.value) for row in jams.load(str(path), validate=True).annotations[0].data]


def audacity_marks(path):
    rows = [line.split("\t") for line in path.read_text("utf-8").splitlines()]
    return [(float(start), name) for start, _, name in rows]


def sonic_visualiser_marks(path):
    rows = csv.reader(path.read_text("utf-8").splitlines(), escapechar="\\", doublequote=False, strict=True)
    marks = [(float(start), name) for start, _, name in rows]
    assert all(round(start * 8000) > 0 for start, _ in marks), "version 4.5 drops a region on the first sample"
    return [(0 if start == 1e-4 else start, name) for start, name in marks]


def reaper_marks(path):
    rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
    assert [row["#"] for row in rows] == [f"R{n + 1}" for n in range(len(rows))]
    assert all(re.fullmatch(r"(\d+:\d)?\d+:\d\d\.\d{3}", row["Start"]) for row in rows)
    return [(np.polyval([float(part) for part in row["Start"].split(":")], 60), row["Name"]) for row in rows]


def midi_marks(path):
    messages = list(mido.MidiFile(path, charset="utf-8"))
    times = np.cumsum([message.time for message in messages])
    return [(time, message.text) for time, message in zip(times, messages, strict=True) if message.type == "marker"]


def midi_grid(path):
    """The tempi, and the times of the beats and the bar lines that a sequencer would draw."""
    file = mido.MidiFile(path, charset="utf-8")
    messages = list(file)
    ticks, times = np.cumsum([m.time for m in file.tracks[0]]), np.cumsum([m.time for m in messages])
    metres = [(tick, m) for tick, m in zip(ticks, messages, strict=True) if m.type == "time_signature"]
    beats, bars = [], []
    for (tick, metre), (following, _) in pairwise([*metres, (ticks[-1] + 1, None)]):
        beat = 4 * file.ticks_per_beat // metre.denominator
        assert following > ticks[-1] or (following - tick) % (beat * metre.numerator) == 0
        beats += range(tick, following, beat)
        bars += range(tick, following, beat * metre.numerator)
    tempi = [mido.tempo2bpm(m.tempo) for m in messages if m.type == "set_tempo"]
    return tempi, np.interp(beats, ticks, times), np.interp(bars, ticks, times)


def cue_sheet(path):
    require(importlib.util.find_spec("pylibcue"), "pylibcue")
    import pylibcue

    return pylibcue.parse_file(path, encoding="utf-8-sig")


def cue_marks(path):
    return [(np.dot(track.start, (60, 1, 1 / 75)), track.cdtext.title) for track in cue_sheet(path)]


def rekordbox_tracks(path):
    from pyrekordbox.rbxml import RekordboxXml

    collection = RekordboxXml(path)
    tracks = collection.get_tracks()
    assert collection.num_tracks == len(tracks)
    assert collection.get_playlist("msa").get_tracks() == [track.TrackID for track in tracks]
    return tracks


def rekordbox_marks(path):
    return sorted({(mark.Start, mark.Name) for mark in rekordbox_tracks(path)[0].marks})


def rekordbox_grid(path):
    """As ``midi_grid``: each anchor's beats run on until the next anchor."""
    track = rekordbox_tracks(path)[0]
    beats, bars = [], []
    for tempo, end in zip(track.tempos, [*(t.Inizio for t in track.tempos[1:]), track.TotalTime + 2], strict=True):
        period, length = 60 / tempo.Bpm, int(tempo.Metro.split("/")[0])
        assert 1 <= tempo.Battito <= length
        times = tempo.Inizio + period * np.arange(round((end - tempo.Inizio) / period))
        beats += times.tolist()
        bars += times[(1 - tempo.Battito) % length :: length].tolist()
    return [tempo.Bpm for tempo in track.tempos], np.array(beats), np.array(bars)


def traktor_entries(path):
    from traktor_nml_utils import TraktorCollection

    collection = TraktorCollection(path).nml.collection
    assert collection.entries == len(collection.entry)
    return collection.entry


def traktor_marks(path):
    return [(cue.start / 1000, cue.name) for cue in traktor_entries(path)[0].cue_v2 if cue.type == 0]


def ffmetadata_marks(path):
    with av.open(str(path)) as container:
        return [(float(c["start"] * c["time_base"]), c["metadata"]["title"]) for c in container.chapters()]


def vtt_marks(path):
    with av.open(str(path)) as container:
        cues = [(float(p.pts * p.time_base), bytes(p).decode()) for p in container.demux() if p.size]
    assert not any("<" in text or "-->" in text for _, text in cues)
    return [(time, html.unescape(text)) for time, text in cues]


# Each format's reader, and its resolution in seconds
READERS = {
    "jams": (jams_marks, 1e-6),
    "audacity": (audacity_marks, 1e-6),
    "sonic-visualiser": (sonic_visualiser_marks, 1e-6),
    "reaper": (reaper_marks, 1e-3),
    "midi": (midi_marks, 0.5 / 960),
    "cue": (cue_marks, 1 / 75),
    "rekordbox": (rekordbox_marks, 1e-3),
    "traktor": (traktor_marks, 1e-6),
    "ffmetadata": (ffmetadata_marks, 1e-3),
    "vtt": (vtt_marks, 1e-3),
}
GRIDS = {"midi": midi_grid, "rekordbox": rekordbox_grid}
