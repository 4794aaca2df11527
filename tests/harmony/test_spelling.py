import mir_eval
import pytest

from msa_cli.harmony.spelling import Key, camelot, chord_label, chord_named, chord_symbol, transposed_chord

KEYS = [Key.numbered(number) for number in range(24)]


def test_mir_eval_reads_every_key_and_chord_as_it_is_meant():
    for key in KEYS:
        assert mir_eval.key.split_key_string(key.name) == (key.tonic, "minor" if key.minor else "major")
        assert Key.named(key.name) == key
        for root in range(12):
            assert mir_eval.chord.encode(chord_label(root, "min7", key))[0] == root


def test_the_camelot_wheel():
    minor, major = "G# Eb Bb F C G D A E B F# C#", "B F# Db Ab Eb Bb F C G D A E"
    assert [camelot(f"{tonic} minor") for tonic in minor.split()] == [f"{n}A" for n in range(1, 13)]
    assert [camelot(f"{tonic} major") for tonic in major.split()] == [f"{n}B" for n in range(1, 13)]
    assert camelot("Ab minor") == "1A"
    assert camelot(None) is camelot("H moll") is None


@pytest.mark.parametrize(
    ("key", "symbols"),
    [
        ("C major", "Db Eb Ab Bb F#m C#m Bbm"),
        ("F major", "Bb Eb Db Gm"),
        ("E major", "G#m C#m F#m G# D C"),
        ("F# major", "C# A#m D#m G#m"),
        ("Db major", "Gb Ab Bbm Ebm B"),
        ("D minor", "Bb A Eb"),
        ("C# minor", "G# F#m D#"),
        ("Eb minor", "Gb Abm Bb Db B"),
    ],
)
def test_chords_are_spelled_for_the_key(key, symbols):
    for symbol in symbols.split():
        root = mir_eval.chord.pitch_class_to_semitone(symbol.rstrip("m"))
        assert chord_symbol(chord_label(root, "min" if symbol.endswith("m") else "maj", Key.named(key))) == symbol


def test_a_users_own_chords_keep_their_quality_and_bass():
    labels = ["C:maj/3", "A:min7/b7", "B:hdim7", "G:sus4(b7)", "F", "N", "X"]
    higher = [transposed_chord(label, 3, Key.named("Eb major")) for label in labels]
    assert list(map(chord_symbol, higher)) == ["Eb/G", "Cm7/Bb", "Dm7b5", "Bbsus4(b7)", "Ab", "N.C.", "?"]


@pytest.mark.parametrize("symbol", ["C#m7", "G/B", "Bbmaj7", "F#m7b5/C", "Am/C", "D7/C", "Esus4", "C(9)", "N.C."])
def test_a_chord_is_read_as_it_is_printed(symbol):
    label = chord_named(symbol)
    mir_eval.chord.validate_chord_label(label)
    assert chord_symbol(label) == symbol and chord_named(label) == label
