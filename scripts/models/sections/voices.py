"""Speech and instrumental music from Debian's packages, for more singers and more bands than real songs give."""

import subprocess
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import av
import numpy as np
import soxr

from models.sections.singing import solo
from msa_cli.audio import mono
from msa_cli.training.examples import VoiceClip

# Each package with its licence. A speaker is a pattern of file names, and the number of solos made from it.
SPEECH = {
    "asterisk-core-sounds-en-g722": ("CC BY-SA 3.0", {"*.g722": 6}),
    "asterisk-core-sounds-fr-g722": ("CC BY-SA 3.0", {"*.g722": 6}),
    "asterisk-core-sounds-it-g722": ("CC BY 3.0", {"*.g722": 12}),
    "asterisk-core-sounds-ru-g722": ("CC BY 3.0", {"*.g722": 6}),
    "fillets-ng-data-cs": ("GPL 2", {"*-m-*.ogg": 10, "*-v-*.ogg": 14}),
    "fillets-ng-data-nl": ("GPL 2", {"*-m-*.ogg": 10, "*-v-*.ogg": 14}),
    "klettres-data": (
        "GPL 2 or later",
        {
            f"{code}/syllab/*.ogg": 2
            for code in (
                "ar",
                "cs",
                "da",
                "de",
                "en",
                "es",
                "fr",
                "he",
                "hu",
                "it",
                "lt",
                "ml",
                "nb",
                "nl",
                "pt_BR",
                "ru",
                "tn",
                "uk",
            )
        },
    ),
}
MUSIC = {
    "asterisk-moh-opsound-g722": "CC BY-SA 3.0",
    "drascula-music": "the Drascula licence",
    "extremetuxracer-data": "GPL 2 or later",
    "frozen-bubble-data": "GPL 2",
    "lincity-ng-data": "GPL 2 or later",
    "planetblupi-music-ogg": "GPL 3 or later",
    "xmoto-data": "GPL 2 or later",
}
_SPEECH_SECONDS, _MUSIC_SECONDS = 14, 75  # for one solo; of one instrumental


def unpacked(package: str, work: Path) -> Path:
    """The files of a Debian package, fetched if need be. Nothing is installed."""
    if not (folder := work / package).is_dir():
        work.mkdir(parents=True, exist_ok=True)
        subprocess.run(["apt-get", "download", "-qq", package], cwd=work, check=True)
        subprocess.run(["dpkg", "-x", next(work.glob(f"{package}_*.deb")), folder], check=True)
    return folder


def solos(work: Path, *, played: bool = False) -> Iterator[VoiceClip]:
    """Singers; or, a third as many, instruments that are ``played`` like them."""
    random = np.random.default_rng(played)
    for package, (_, speakers) in SPEECH.items():
        for pattern, count in speakers.items():
            files = sorted(unpacked(package, work).rglob(pattern))
            files = [path for path in files if path.parent.name != "silence" and path.stat().st_size > 6000]
            for _ in range((count // 3 if played else count) if files else 0):
                utterances: list[np.ndarray] = []
                while sum(map(len, utterances)) < _SPEECH_SECONDS * mono.RATE:
                    utterances.append(_samples(files[random.integers(len(files))])[: 4 * mono.RATE])
                yield solo(utterances, random, played=played)


def instrumentals(work: Path) -> Iterator[VoiceClip]:
    for package in MUSIC:
        files = sorted({path.resolve() for path in unpacked(package, work).rglob("*") if path.is_file()})
        tracks = (path for path in files if path.suffix in (".ogg", ".g722") and path.stat().st_size > 500_000)
        yield from map(instrumental, islice(tracks, 14))


def instrumental(path: Path) -> VoiceClip:
    """From the middle of a file."""
    samples = _samples(path)
    first = max(0, (len(samples) - _MUSIC_SECONDS * mono.RATE) // 2)
    return VoiceClip.of(samples[first : first + _MUSIC_SECONDS * mono.RATE], [])


def _samples(path: Path) -> np.ndarray:
    if path.suffix != ".g722":
        return mono.from_file(path).samples
    with av.open(str(path), format="g722") as container:  # it has no header
        frames = [frame.to_ndarray()[0] for frame in container.decode(audio=0)]
    return soxr.resample(np.concatenate(frames).astype(np.float32) / 32768, 16000, mono.RATE)
