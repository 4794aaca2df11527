import pytest

from msa_cli.cli.dataset import NAMES
from msa_cli.evaluation import metadata
from msa_cli.evaluation.datasets import DATASETS, find, nothing_found


@pytest.fixture
def found(tmp_path):
    def found(name, files, *choices):
        for file in files:
            (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / file).touch()
        holdings = find(DATASETS[name], tmp_path, *choices)
        tracks = {t.id: [p.relative_to(tmp_path).as_posix() for p in t.files if p] for t in holdings.tracks}
        return tracks, holdings

    return found


def test_the_command_knows_every_dataset(run):
    assert list(NAMES.choices) == list(DATASETS)
    assert "0 of 100" in run("dataset", "list").out


def test_rwc_in_each_of_its_layouts(found):
    audio = ["RWC-P/RWC_P001.wav", "old/RM-P002.flac", "audio/rwc-p-m02/1.wav", "audio/rwc-p-m07/10.wav"]
    labels = [f"x/y/RM-P{number:03d}.BLOCKS.lab" for number in (1, 2, 17, 100)]
    others = ["midi/RWC_P001.mid", "chords/RWC-P/RWC_P001.csv", "RWC_J001.wav", "__MACOSX/RWC_P005.wav", "RWC_P007.wav"]
    others += ["beats/RWC-P/RWC_P001.csv", "RM-P001.CHORUS.TXT", "RM-P002.SEMLAB_R.lab", "RM-P009.BLOCKS.lab"]
    tracks, holdings = found("rwc-pop", audio + labels + others)
    assert list(tracks) == ["RWC_P001", "RWC_P002", "RWC_P017", "RWC_P100"]
    assert [files[:2] for files in tracks.values()] == [list(pair) for pair in zip(audio, labels, strict=True)]
    assert tracks["RWC_P001"][2] == "beats/RWC-P/RWC_P001.csv"
    assert (holdings.without_audio, holdings.without_labels, holdings.size) == (["RWC_P009"], ["RWC_P007"], 100)
    assert list(found("rwc-pop", [], "aist")[0]) == ["RWC_P001"]
    assert list(found("rwc-pop", [], "SEMLAB")[0]) == ["RWC_P002"]


def test_salami(found):
    parsed = [f"annotations/2/parsed/textfile{n}_{level}.txt" for n in (1, 2) for level in ("uppercase", "lowercase")]
    files = [*parsed, "audio/2.mp3", "10/audio.mp3", "references/SALAMI_10.jams", "annotations/2/textfile1.txt"]
    files += ["RWC_C003.wav", "uppercase/RWC_C003.txt", "lowercase/RWC_C003.txt", "beats/RWC_C003.csv"]
    tracks, _ = found("salami", files)
    assert list(tracks) == ["2", "10", "RWC_C003"]
    assert tracks["2"] == ["audio/2.mp3", *parsed[:2]]
    assert tracks["10"][:2] == ["10/audio.mp3", "references/SALAMI_10.jams"]
    assert tracks["RWC_C003"] == files[-4:]
    assert found("salami", [], None, 2)[0]["2"] == ["audio/2.mp3", *parsed[2:]]


def test_harmonix(found):
    files = ["0001_12step.mp3", "dataset/segments/0001_12step.txt", "dataset/beats_and_downbeats/0001_12step.txt"]
    tracks, holdings = found("harmonix", [*files, "dataset/jams/0001_12step.jams", "results/beats/a/0001_12step.txt"])
    assert (tracks, holdings.tracks[0].warnings) == ({"0001_12step": files}, ())


def test_beatles_under_other_spellings(found):
    name = "The Beatles/04_-_Beatles_for_Sale/02_-_I'm_a_Loser"
    files = ["Beatles For Sale/02 I’m A Loser.flac", f"seglab/{name}.lab", f"beat/{name}.txt"]
    assert found("beatles", [*files, f"chordlab/{name}.lab", f"keylab/{name}.lab"])[0] == {"02_imaloser": files}


def test_a_folder(found):
    files = ["a.1.mp3", "a.1.lab", "a.1.beats", "a.1.json", "audio/b.wav", "references/b.jams", "c.wav", "d.lab"]
    tracks, holdings = found("folder", [*files, "x/e.wav", "x/e.txt", "y/e.wav", "y/e.csv", "index.tsv"])
    assert {name: files[:2] for name, files in tracks.items()} == {
        "a.1": ["a.1.mp3", "a.1.lab"],
        "b": ["audio/b.wav", "references/b.jams"],
        "x/e": ["x/e.wav", "x/e.txt"],
        "y/e": ["y/e.wav", "y/e.csv"],
    }
    assert tracks["a.1"][2] == "a.1.beats"
    assert "of its 2 annotations" in holdings.tracks[0].warnings[0]
    assert (holdings.without_labels, holdings.without_audio, holdings.size) == (["c"], ["d"], 6)


def test_the_recordings(shared):
    holdings = find(DATASETS["folder"], shared / "recordings")
    assert len(holdings.tracks) == holdings.size == 11


def test_rwc_by_disc_and_track():
    places = {("P", 7, 7): "P097", ("C", 4, 5): "C023A", ("C", 5, 8): "C033", ("C", 6, 14): "C049", ("J", 3, 8): "J033"}
    places |= {("G", 6, 4): "G058C", ("G", 7, 8): "G071", ("G", 9, 9): "G099", ("R", 1, 15): "R015"}
    for (collection, disc, track), piece in places.items():
        assert metadata.piece_on_disc(f"RWC_MDB_{collection}_2001_M0{disc}", track) == f"RWC_{piece}"
    assert [metadata.pieces(collection)[-1][-3:] for collection in "PRCJG"] == ["100", "015", "050", "050", "100"]
    assert (metadata.piece_on_disc("rwc-c-m02", 6), metadata.piece_on_disc("rwc-j-m05", 1)) == (None, None)


@pytest.mark.parametrize("header", ["SONG_ID,RWC_ID,GENRE,CAT_SUFFIX,TRACK_NUMBER,TITLE,ARTIST\n", ""])
def test_salami_finds_the_audio_of_rwc(found, tmp_path, header):
    labels = [f"annotations/{number}/parsed/textfile1_uppercase.txt" for number in (1503, 1575)]
    audio = ["RWC-C/RWC_C007.wav", "rwc-p-m02/3.wav"]
    _, holdings = found("salami", [*labels, *audio, "RWC-C/RWC_C023A.wav", "RWC-C/RM-C023_B.wav", "misc/intro.wav"])
    assert "id_index_rwc.csv" in str(nothing_found(holdings, own_folder=True))
    rows = "1503,RWC_MDB_C_2001_M02,Classical,2,1,A,An orchestra\n1575,RWC_MDB_P_2001_M02,Popular,2,3,B,A singer\n"
    (tmp_path / "id_index_rwc.csv").write_text(header + rows)
    tracks, holdings = found("salami", [])
    assert tracks == {"RWC_C007": [audio[0], labels[0]], "RWC_P019": [audio[1], labels[1]]}
    assert [track.artist for track in holdings.tracks] == ["An orchestra", "A singer"]
    assert (holdings.without_labels, holdings.unrecognised) == (["RWC_C023A", "RWC_C023B"], ["misc/intro.wav"])


@pytest.mark.parametrize(
    "audio, labels, guessed",
    [
        ("02 Misery (Remastered 2009).m4a", "02_-_Misery", False),
        ("02. Misery - 2009 Digital Remaster.mp3", "02_-_Misery", False),
        ("The Beatles - Please Please Me - 02 - Misery [Mono].flac", "02_-_Misery", False),
        ("02 - The Beatles - Misery.flac", "02_-_Misery", False),
        ("1-04 Ob-La-Di, Ob-La-Da (2018 Mix).m4a", "CD1_-_04_-_Ob-La-Di,_Ob-La-Da", False),
        ("The Beatles - Misery.mp3", "02_-_Misery", True),
        ("14 Money (That's What I Want) [Remastered].m4a", "14_-_Money", True),
        ("11 Dr. Robert.m4a", "11_-_Doctor_Robert", True),
        ("12 Revolution 1.m4a", None, False),
    ],
)
def test_beatles_as_sold(found, audio, labels, guessed):
    others = ["seglab/08_-_Revolution_1.lab", "seglab/02_-_Something.lab", "seglab/11_-_Mean_Mr_Mustard.lab"]
    tracks, holdings = found("beatles", [audio, *others, *([f"seglab/{labels}.lab"] if labels else [])])
    assert list(tracks.values()) == ([[audio, f"seglab/{labels}.lab"]] if labels else [])
    assert any(track.warnings for track in holdings.tracks) == guessed


def test_salamis_functions_name_its_sections(shared, tmp_path):
    (tmp_path / "labels").symlink_to(shared / "rwc-salami")
    name = min(path.stem for path in shared.glob("rwc-salami/functions/RWC_P*"))
    (tmp_path / f"{name}.wav").touch()
    (track,) = find(DATASETS["salami"], tmp_path).tracks
    assert {"intro", "verse", "chorus"} <= {section.function for section in track.reference().sections}
