"""``msa segment``, from audio to sections. Read this file first.

    audio → beats and bars → barwise mel tensor → β-NTD → QQᵀ autosimilarity → dynamic programme → sections

The programme is that of Marmoret et al. (2022) under the presets ``paper`` and ``cbm``. The default learns its score,
may cut on any beat, and names what it finds: ``structure.learned.form`` lists those steps.
"""

from collections.abc import Sequence

from msa_cli.bars.beats import Beats
from msa_cli.bars.stage import Tracking, track_beats
from msa_cli.config import Config
from msa_cli.hints import Hints, between
from msa_cli.recording import Recording
from msa_cli.results import Analysis, LyricLine, Result
from msa_cli.runtime.threads import side_by_side
from msa_cli.structure.decomposition import Decomposition
from msa_cli.structure.learned.stage import find_voice, with_vocals
from msa_cli.structure.reporting import beats_result, to_analysis, to_bars
from msa_cli.structure.stage import (
    decompose_bars,
    learned_form,
    published_form,
    uses_learned_score,
    why_no_bars,
    why_one_section,
)
from msa_cli.structure.stretches.joining import SongAnalysis
from msa_cli.structure.stretches.stage import find_stretches, songs
from msa_cli.structure.timeline import Form


def analyze(
    recording: Recording,
    config: Config,
    given: Beats | None = None,
    lyrics: Sequence[LyricLine] = (),
    hints: Hints | None = None,
) -> Analysis:
    """The form of a recording, on tracked beats or those ``given``. Each stretch of music is analysed as if alone.

    ``lyrics`` are evidence beside the sound, and have been checked against the voice. ``hints`` hold a user's names
    and boundaries.
    """
    stretches = find_stretches(recording, config, given)  # music, apart from silence, applause, speech and drones
    music = [stretch for stretch in stretches if stretch.is_music]
    found = []
    for stretch, song in zip(music, songs(recording, stretches, config, given), strict=True):
        own_hints = between(hints or {}, stretch.start, stretch.stop)
        analysis = analyze_song(song.recording, song.config, song.given, lyrics, own_hints)
        found.append(analysis.without_fits() if len(music) > 1 else analysis)
    return to_analysis(recording, stretches, found, config, given)  # one timeline, letters and rounding


def analyze_song(
    recording: Recording, config: Config, given: Beats | None, lyrics: Sequence[LyricLine], hints: Hints
) -> SongAnalysis:
    """The beats, the bars' decomposition and the form of one song or movement."""
    start, stop = recording.level.start, recording.level.stop

    def bar_by_bar() -> tuple[Tracking, Decomposition | None]:
        tracking = track_beats(recording, config, given)
        return tracking, decompose_bars(recording, tracking, config)  # tensor, β-NTD, QQᵀ

    bars, voice = side_by_side(bar_by_bar, lambda: find_voice(recording, config))
    tracking, decomposition = bars
    if decomposition is None:
        form = Form.single(start, stop, why_no_bars(recording, tracking))
    elif reason := why_one_section(recording, tracking, decomposition, config):
        form = Form.single(start, stop, reason)
    elif voice and uses_learned_score(recording, tracking, config):
        form = learned_form(recording, tracking, decomposition, voice, config, lyrics, hints)
    else:
        form = published_form(recording, decomposition, config, hints)
    return SongAnalysis(recording.level, tracking, decomposition, with_vocals(form, voice, recording, config))


def find_bars(recording: Recording, config: Config, given: Beats | None = None) -> Result:
    """Track the beats of each stretch of music, as ``msa segment`` does, or check those ``given``."""
    if given is not None:
        return beats_result(Result, recording, track_beats(recording, config, given), config)
    stretches = find_stretches(recording, config)
    trackings = [track_beats(song.recording, song.config) for song in songs(recording, stretches, config, None)]
    return to_bars(Result, recording, stretches, trackings, config, None)
