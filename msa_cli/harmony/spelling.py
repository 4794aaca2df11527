"""Keys and chords by name, and transposed: in Harte's syntax (2005), as players write them, and for DJs."""

import re
from bisect import bisect_right
from dataclasses import dataclass, replace

from msa_cli.results import AnyResult, KeySpan, Result

BARS_A_LINE = 4  # of a chart
NO_CHORD = "N"
_FIFTHS = "FCGDAEB"  # a note's place on the line of fifths counts from C, so F is -1, F# is 6 and Bb is -2
_DEGREES = {1: 0, 2: 2, 3: 4, 4: -1, 5: 1, 6: 3, 7: 5}  # of the major scale, as fifths above the root
_KEY = re.compile(r"([A-G][#b]?) (major|minor)")
_CHORD = re.compile(r"([A-G](?:#*|b*))(?::([^/\s]+))?(?:/(#*|b*)([1-9]\d?))?")
_SUFFIXES = {
    "maj": "",
    "min": "m",
    "min7": "m7",
    "min6": "m6",
    "min9": "m9",
    "min11": "m11",
    "min13": "m13",
    "maj6": "6",
    "minmaj7": "mmaj7",
    "hdim7": "m7b5",
}
SYMBOL = re.compile(r"([A-G][#b]?)([^/(:]*)(\((?:[#b*]*\d+,?)+\))?(?:/([A-G][#b]?))?")  # the page uses it too
QUALITIES = (  # Harte's, by the suffixes that players write
    {name: name for name in (*_SUFFIXES, "5", "7", "9", "11", "13", "maj7", "maj9", "maj13")}
    | {name: name for name in ("dim", "dim7", "aug", "sus2", "sus4")}
    | {suffix: name for name, suffix in _SUFFIXES.items()}
    | {"M7": "maj7", "-": "min", "-7": "min7", "+": "aug", "°": "dim", "°7": "dim7", "ø": "hdim7", "sus": "sus4"}
    | {"add9": "maj(9)", "madd9": "min(9)", "7sus4": "sus4(b7)", "7b9": "7(b9)", "7#9": "7(#9)"}
)


@dataclass(frozen=True)
class Key:
    tonic: int  # a pitch class, from C
    minor: bool

    @classmethod
    def numbered(cls, number: int) -> "Key":
        """The key 2 r is major on the pitch class r, and 2 r + 1 is minor."""
        return cls(number // 2, bool(number % 2))

    @classmethod
    def named(cls, name: str | None) -> "Key | None":
        """The key of a name such as ``F# minor``; None if it is no such name."""
        found = _KEY.fullmatch(name or "")
        return cls(_place(found[1]) * 7 % 12, found[2] == "minor") if found else None

    @property
    def sharps(self) -> int:
        """Of its signature; flats are negative. Of the keys with six, these are F# major and Eb minor."""
        fewest = -6 if self.minor else -5
        return ((self.tonic + 3 * self.minor) * 7 - fewest) % 12 + fewest

    @property
    def tonic_name(self) -> str:
        return _note(self.sharps + 3 * self.minor)

    @property
    def name(self) -> str:
        """As mir_eval spells it."""
        return f"{self.tonic_name} {'minor' if self.minor else 'major'}"

    @property
    def symbol(self) -> str:
        """As an ID3 tag holds it: ``F#m``, or ``Eb`` for E flat major."""
        return self.tonic_name + "m" * self.minor

    @property
    def camelot(self) -> str:
        """Its place on the Camelot wheel: 8B is C major and 8A is A minor, and a fifth up is one more."""
        return f"{(self.sharps + 7) % 12 + 1}{'A' if self.minor else 'B'}"

    def transposed(self, semitones: int) -> "Key":
        return Key((self.tonic + semitones) % 12, self.minor)


def camelot(key: str | None) -> str | None:
    """``11A`` for ``F# minor``; None if there is no key."""
    return known.camelot if (known := Key.named(key)) else None


def chord_label(root: int, quality: str, key: Key | None) -> str:
    """A chord in Harte's syntax, with the name of its root that suits the key: Bb in F major, A#:min in F# major."""
    key = key or Key(0, minor=False)
    # The twelve names reach further into the sharps for a minor chord, whose third lies on the flat side of it.
    flattest = key.sharps + (-3 if quality.startswith(("min", "dim", "hdim")) else -4 if key.minor else -5)
    return f"{_note((root * 7 - flattest) % 12 + flattest)}:{quality}"


def is_chord(label: str) -> bool:
    """Whether a label is in Harte's syntax. ``X`` is a chord that has no name."""
    return label in (NO_CHORD, "X") or bool(_CHORD.fullmatch(label))


def transposed_chord(label: str, semitones: int, key: Key | None) -> str:
    """A chord in Harte's syntax, moved up and spelled for ``key``, which is the new one."""
    if not (found := _CHORD.fullmatch(label)):
        return label
    bass = f"/{found[3]}{found[4]}" if found[4] else ""
    return chord_label((_place(found[1]) * 7 + semitones) % 12, found[2] or "maj", key) + bass


def chord_symbol(label: str) -> str:
    """A chord as players write it: ``F#m7`` for ``F#:min7``, ``C/E`` for ``C:maj/3``, and ``N.C.`` for none."""
    if not (found := _CHORD.fullmatch(label)):
        return "N.C." if label == NO_CHORD else "?"
    root, quality, accidentals, degree = found.groups("")
    name, bracket, added = quality.partition("(")
    symbol = root + _SUFFIXES.get(name, name) + bracket + added
    if not degree:
        return symbol
    return f"{symbol}/{_note(_place(root + accidentals) + _DEGREES[(int(degree) - 1) % 7 + 1])}"


def chord_named(text: str) -> str | None:
    """In Harte's syntax, a chord that is written in it or as ``chord_symbol`` does; None for any other text."""
    text = text.strip().replace("♯", "#").replace("♭", "b")
    if is_chord(text) and not SYMBOL.fullmatch(text):
        return text
    if not (found := SYMBOL.fullmatch(text)) or found[2] not in QUALITIES:
        return NO_CHORD if text.upper().replace(".", "") == "NC" else None
    root, suffix, added, bass = found.groups("")
    label = f"{root}:{QUALITIES[suffix]}{added}"
    if not bass:
        return label
    sharps, fifths = divmod(_place(bass) - _place(root) + 1, 7)
    degree = next(degree for degree, own in _DEGREES.items() if own == fifths - 1)
    return f"{label}/{'#' * sharps}{'b' * -sharps}{degree}"


def transposed(result: AnyResult, semitones: int) -> AnyResult:
    """``result`` so many semitones higher, with its chords spelled for the new keys."""
    if semitones % 12 == 0:
        return result

    def moved(name: str) -> str:
        return key.transposed(semitones).name if (key := Key.named(name)) else name

    higher = replace(
        result,
        key=result.key and moved(result.key),
        keys=result.keys and [replace(span, key=moved(span.key)) for span in result.keys],
    )
    chords = result.chords and [
        replace(span, chord=transposed_chord(span.chord, semitones, Key.named(key_at(higher, span.start))))
        for span in result.chords
    ]
    return replace(higher, chords=chords)


def key_at(result: Result, time: float) -> str | None:
    spans: list[KeySpan] = result.keys or []
    return spans[max(0, bisect_right(spans, time, key=lambda span: span.start) - 1)].key if spans else result.key


def key_between(result: Result, start: float, end: float) -> str | None:
    """The key that lasts longest between two times, such as those of a section or a track."""
    seconds: dict[str, float] = {}
    for span in result.keys or []:
        if (shared := min(end, span.end) - max(start, span.start)) > 0:
            seconds[span.key] = seconds.get(span.key, 0) + shared
    return max(seconds, key=seconds.__getitem__, default=key_at(result, start))


def _place(note: str) -> int:
    return _FIFTHS.index(note[0]) - 1 + 7 * (note.count("#") - note.count("b"))


def _note(place: int) -> str:
    """The name at a place on the line of fifths. Players read B for Cb and F for E#, and no double accidentals."""
    while not -6 <= place <= 10:
        place += 12 if place < 0 else -12
    accidentals, letter = divmod(place + 1, 7)
    return _FIFTHS[letter] + ("", "#", "b")[accidentals]
