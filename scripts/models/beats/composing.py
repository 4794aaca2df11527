"""Random band pieces in the styles and metres that the MIDI collections lack: dance music, metal, 5/4, a bare click."""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.beats import Beats

DRUMS, BASS, CHORDS, RIFF, MELODY = 9, 0, 1, 2, 3  # MIDI channels
KICK, SNARE, HAT, CRASH = 36, 38, 42, 49
SECONDS = 36

Note = tuple[float, float, int, int, int]  # start and length in beats, channel, pitch, velocity

_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10), (0, 2, 4, 5, 7, 9, 10))
_METRES = {4: 0.72, 3: 0.12, 5: 0.07, 7: 0.04, 2: 0.05}  # bars of two are in 6/8


@dataclass(frozen=True)
class Style:
    """A rhythm gives, for each semiquaver of a bar of 4/4, the chance of a note in ninths."""

    tempi: tuple[float, float]
    kicks: str
    snares: str
    bass: str
    chords: str
    programs: tuple[int, ...]  # for the chords and the riff


_BACKBEAT, _FOUR, _QUAVERS = "0000900000009000", "9000900090009000", "8070707070707070"
_GUITARS, _DRIVEN, _SYNTHS = (24, 25, 26, 27, 28, 0, 4, 16), (29, 30, 30), (80, 81, 87, 90, 50, 62, 4, 88, 89)
STYLES = (
    Style((84, 160), "9000003170300010", _BACKBEAT, "9020315170303131", "9020503130315030", _GUITARS),  # pop
    Style((100, 170), "9010003080500010", _BACKBEAT, _QUAVERS, "8050805350738052", _GUITARS + _DRIVEN),  # rock
    Style((140, 205), "9020003080600020", _BACKBEAT, _QUAVERS, _QUAVERS, _DRIVEN),  # punk
    Style((85, 190), "9353535373535353", _BACKBEAT, "9363636373636363", "9353535363535353", _DRIVEN),  # metal
    Style((116, 148), _FOUR, "0000700000007000", "0090009000900090", "3033304130332041", _SYNTHS),  # house
    Style((124, 152), _FOUR, "0000500000005000", "0777077707770777", "6336336363363363", _SYNTHS),  # trance
    Style((104, 132), _FOUR, _BACKBEAT, "9052605260526053", "2060206020602060", _GUITARS + _SYNTHS),  # disco
    Style((76, 106), "9012003420510111", _BACKBEAT, "9012003320410111", "8010202130102011", _GUITARS),  # hip hop
    Style((88, 120), "9023003220420121", "0000901202019012", "9023013230421232", "4233423333334233", _GUITARS),  # funk
    Style(
        (160, 178), "9020000010800000", "0000900202009001", "9000002010400010", "9000000020000000", _SYNTHS
    ),  # jungle
    Style((58, 92), "9000002170200001", _BACKBEAT, "9000003160000021", "9030603070306030", (0, 1, 4, 25, 48)),  # ballad
    Style((66, 96), "5000500050005000", "0000700000007000", "7043502050432010", "0092009200920092", _GUITARS),  # reggae
    Style((88, 130), _FOUR, "0008008000080080", "9005003070050030", "7006006030060060", _GUITARS + _SYNTHS),  # Latin
    Style((90, 140), "9000000090000000", _BACKBEAT, "9000000090000010", "0000905200509052", (24, 25, 105, 21)),  # folk
)
BALLADS = (  # slow songs whose semiquavers could pass for the quavers of a fast one
    Style((58, 86), "9002003270310011", _BACKBEAT, "9002003260210132", "9353635373536353", (0, 1, 4, 5, 25, 27)),
    Style((60, 90), "9001002480400011", _BACKBEAT, "9001003370300122", "9030703070307030", (0, 1, 4, 25, 48)),
    Style((64, 92), "9012003420510111", _BACKBEAT, "9012003320410111", "9042624463435253", _GUITARS),
)


@dataclass(frozen=True, eq=False)
class Composition:
    notes: list[Note]
    programs: dict[int, int]  # by channel
    beats: Beats


def beat_times(count: int, bpm: float, rng: np.random.Generator) -> np.ndarray:
    """Most pieces are played to a click. In the others the tempo wanders."""
    wandering = np.cumsum(rng.normal(0, rng.choice([0, 0, 0.004, 0.01]), count))
    return 0.3 + np.r_[0, np.cumsum(60 / bpm * np.exp(wandering - wandering.mean()))[:-1]]


def melody(bars: list[int], scale: np.ndarray, steps: int, rng: np.random.Generator) -> list[Note]:
    """Phrases that start anywhere near a bar line and are often sung ahead of the beat. ``steps`` divide a beat."""
    notes, degree, density = [], 9, rng.uniform(0.25, 0.7)
    for line in np.cumsum([0, *bars])[:-2:2]:
        places = np.arange(rng.integers(-steps, steps + 1), rng.uniform(0.9, 1.6) * bars[0] * steps)
        starts = line + places[rng.random(len(places)) < density] / steps
        for start, length in zip(starts, np.diff(starts, append=starts[-1:] + 1.5), strict=True):
            degree = int(np.clip(degree + rng.integers(-2, 3), 5, 15))
            notes.append((start + rng.normal(0, 0.04), 0.9 * length, MELODY, scale[degree], rng.integers(70, 115)))
    return [note for note in notes if note[0] >= 0]


def compose(rng: np.random.Generator, styles: tuple[Style, ...] = STYLES) -> Composition:
    """Sections of four or eight bars, each with its own players, rhythms and chords."""
    style = styles[rng.integers(len(styles))]
    metre = int(rng.choice(list(_METRES), p=list(_METRES.values())))
    is_compound = metre == 2 or (metre == 4 and rng.random() < 0.04)
    bpm = rng.uniform(45, 100) if is_compound else rng.uniform(*style.tempi) if metre == 4 else rng.uniform(90, 200)
    steps = 3 if is_compound else 4 if bpm < 155 and metre == 4 else 2
    swing = rng.choice([0, 0.08, 0.16], p=[0.84, 0.06, 0.1]) * (not is_compound)
    scale = rng.integers(43, 55) + (np.array(_SCALES[rng.integers(4)]) + 12 * np.arange(4)[:, None]).ravel()
    notes: list[Note] = []
    bars: list[int] = []
    while sum(bars) * 60 / bpm < SECONDS:
        count = int(rng.choice([4, 4, 8]))
        section = _section(style, metre, count, steps, scale, rng)
        if rng.random() < 0.6:
            section += melody([metre] * count, scale, min(steps, 3 if is_compound else rng.choice([2, 4])), rng)
        notes += [(start + sum(bars), *rest) for start, *rest in section]
        bars += [metre] * count
    swung = 2 if steps == 4 and rng.random() < 0.5 else 1  # quavers or semiquavers
    notes = [(start + swing / swung * (1 - abs(2 * (start * swung % 1) - 1)), *rest) for start, *rest in notes]
    programs = {
        BASS: rng.integers(32, 40),
        CHORDS: rng.choice(style.programs),
        RIFF: rng.choice(style.programs),
        MELODY: rng.choice([52, 53, 54, 85, 65, 73, 40, 56, 29, 80]),
    }
    positions = np.concatenate([np.arange(length) + 1 for length in bars])
    return Composition(notes, programs, Beats(beat_times(len(positions), bpm, rng), positions))


def _rhythm(chances: str, metre: int, steps: int, rng: np.random.Generator) -> np.ndarray:
    """The starts of the notes in two bars, in beats."""
    beats = {2: [0, 1], 3: [0, 1, 3], 4: [0, 1, 2, 3], 5: [0, 1, 3, 2, 3], 7: [0, 1, 2, 3, 2, 1, 3]}[metre]
    grid = np.array([int(chance) for chance in chances]).reshape(4, 4)[beats]
    grid = grid[:, {2: [0, 2], 3: [0, 2, 2], 4: [0, 1, 2, 3]}[steps]].ravel() / 9
    first, second = (rng.random(len(grid)) < grid for _ in range(2))
    return np.flatnonzero(np.r_[first, first if rng.random() < 0.6 else second]) / steps


def _section(
    style: Style, metre: int, bars: int, steps: int, scale: np.ndarray, rng: np.random.Generator
) -> list[Note]:
    length = bars * metre

    def repeated(chances: str) -> np.ndarray:
        return (_rhythm(chances, metre, steps, rng) + np.arange(0, length, 2 * metre)[:, None]).ravel()

    spans = rng.choice([0.5, 1, 2, 8], p=[0.17, 0.55, 0.2, 0.08]) if metre == 4 else rng.choice([1, 1, 2])
    changes = np.arange(0, length, spans * metre, dtype=float)
    if spans == 0.5:  # the bar lines always have a new chord, and the middles only sometimes
        changes = changes[(changes % metre == 0) | np.resize(rng.random(8) < 0.6, len(changes))]
    if steps != 3 and rng.random() < 0.3:  # chords are pushed by a quaver
        changes[1:] -= 0.5 * np.resize(rng.random(2) < 0.7, len(changes) - 1)
    roots = np.resize([rng.choice([0, 0, 5, 3]), *rng.choice([0, 1, 3, 3, 4, 4, 5, 6], 3)], len(changes))

    def played(channel: int, starts: np.ndarray, degrees: np.ndarray, octave: int) -> list[Note]:
        legato, loudness = rng.choice([0.4, 0.8, 1, 1]), rng.integers(60, 100)
        strum = rng.choice([0, 0, 0.015])
        return [
            (start + n * strum, legato * gap, channel, scale[root + degree] + 12 * octave, loudness + rng.integers(20))
            for start, gap, root, chord in zip(
                starts,
                np.diff(starts, append=length),
                roots[np.searchsorted(changes, starts, "right") - 1],
                np.resize(degrees, (len(starts), degrees.shape[1])),
                strict=True,
            )
            for n, degree in enumerate(chord)
        ]

    def riff(starts: np.ndarray, choices: list[int]) -> np.ndarray:
        return np.r_[0, rng.choice(choices, max(0, int(np.sum(starts < 2 * metre)) - 1))][:, None]

    notes: list[Note] = []
    if rng.random() < 0.85:
        starts = repeated(style.bass)
        starts = starts if style.bass[0] == "0" else np.union1d(starts, changes)
        notes += played(BASS, starts, riff(starts, [0] if rng.random() < 0.5 else [0, 0, 0, 2, 4, 7, 6]), -1)
    if rng.random() < 0.75 or not notes:
        starts = changes if rng.random() < 0.3 else repeated(style.chords)
        notes += played(CHORDS, starts, np.array([[0, 4, 7] if style.programs == _DRIVEN else [0, 4, 7, 9]]), 0)
    if rng.random() < 0.45:
        starts = repeated(str(rng.choice([_QUAVERS, "9999999999999999", "7253625363536253"])))
        notes += played(RIFF, starts, riff(starts, [0, 2, 4, 7, 9, 11]), rng.integers(2))
    hats = rng.choice(["9090909090909090", "9898989898989898", "0090009000900090", _FOUR], p=[0.5, 0.2, 0.15, 0.15])
    kit = {
        KICK: style.kicks,
        rng.choice([SNARE, SNARE, 40, 39, 37]): style.snares,
        rng.choice([HAT, HAT, 46, 51]): hats,
    }
    if (feel := rng.random()) < 0.12:  # half time, or double time
        kit = {KICK: "9000002000200010", SNARE: "0000000090000000", HAT: hats} if feel < 0.08 else kit
        kit = {KICK: _FOUR, SNARE: "0090009000900090", HAT: hats} if feel >= 0.08 and style.tempi[0] < 100 else kit
    fill = length - rng.choice([0, 0, 1, 2])
    for drum, chances in kit.items():
        if rng.random() < 0.9:
            starts = repeated(str(chances))
            notes += [(start, 0.2, DRUMS, drum, rng.integers(75, 120)) for start in starts[starts < fill]]
    notes += [(start, 0.2, DRUMS, rng.choice([SNARE, 45, 47, 41]), 100) for start in np.arange(fill, length, 1 / steps)]
    return notes + [(0, 1, DRUMS, CRASH, 100)] * (rng.random() < 0.6)
