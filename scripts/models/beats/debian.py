"""The Debian packages that the training data come from, and the files in them."""

import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path

SOUND_FONTS = ("fluid-soundfont-gm", "musescore-general-soundfont-lossless", "timgm6mb-soundfont")
MIDI_MUSIC = ("freedoom", "openttd-openmsx", "planetblupi-music-midi", "simutrans-data")
SPEECH = ("fillets-ng-data-cs",)
RECORDED_MUSIC = (
    *("a7xpg-data", "amoebax-data", "angrydd", "ardentryst", "asc-music", "asterisk-moh-opsound-g722", "bb"),
    *("biniax2-data", "bomberclone-data", "caveexpress-data", "circuslinux-data", "colobot-common-sounds"),
    *("davegnukem-data", "drascula-music", "enigma-data", "extremetuxracer-data", "fb-music-high", "fillets-ng-data"),
    *("flare-game", "flobopuyo", "freedroid-data", "freedroidrpg-data", "frozen-bubble-data", "gemdropx"),
    *("gigalomania-data", "gl-117-data", "gunroar-data", "hedgewars-data", "heroes-sound-tracks", "hex-a-hop-data"),
    *("hyperrogue-music", "ironseed-data", "lincity-ng-data", "lordsawar-data", "lugaru-data", "madbomber-data"),
    *("marsshooter-data", "mazeofgalious-data", "miceamaze", "mu-cade-data", "naev-data", "neverball-common"),
    *("nexuiz-music", "njam-data", "noiz2sa-data", "open-invaders-data", "openclonk-data", "pachi-data"),
    *("parsec47-data", "pekka-kana-2-data", "penguin-command", "pingus-data", "planetblupi-music-ogg"),
    *("plee-the-bear-data", "powermanga-data", "pushover-data", "rafkill-data", "ri-li-data", "rrootage-data"),
    *("singularity-music", "starfighter-data", "supertux-data", "supertuxkart-data", "tecnoballz-data"),
    *("titanion-data", "torus-trooper-data", "trackballs-data", "tumiki-fighters-data", "tuxmath-data", "ufoai-music"),
    *("unknown-horizons", "vodovod", "warmux-data", "warzone2100-music", "wesnoth-1.16-music", "widelands-data"),
    *("wizznic-data", "xblast-tnt-musics", "xmoto-data", "zaz-data"),
)


def unpacked(package: str, work: Path) -> Path:
    """The folder with the package's files. It is downloaded, and not installed."""
    folder = work / "packages" / package
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run(["apt-get", "download", "-q", package], cwd=folder.parent, check=True)
        (archive,) = folder.parent.glob(f"{package}_*.deb")
        subprocess.run(["dpkg-deb", "-x", archive, folder], check=True)
        archive.unlink()
    return folder


def files(packages: tuple[str, ...], suffixes: tuple[str, ...], work: Path) -> Iterator[tuple[str, Path]]:
    """Each file with one of these suffixes, and a name for it that starts with that of its package."""
    for package in packages:
        folder = unpacked(package, work)
        for archive in [*folder.rglob("*.pk3"), *folder.rglob("*.pak"), *folder.rglob("*.wad")]:
            _extract(archive)
        for path in sorted(folder.rglob("*")):
            if path.suffix.lower() in suffixes and path.is_file() and not path.is_symlink():
                yield f"{package}_{path.parent.name}_{path.stem}".replace(".", "-"), path


def _extract(archive: Path) -> None:
    """Put the files of a game's Zip archive, or the MIDI files of Doom's, into a folder beside it."""
    folder = archive.with_suffix(".files")
    if folder.exists() or archive.is_symlink():
        return
    folder.mkdir()
    content = archive.read_bytes()
    if content.startswith(b"PK"):
        subprocess.run(["unzip", "-qo", archive, "-d", folder], check=True)
    elif content.startswith(b"IWAD"):
        count, table = struct.unpack_from("<ii", content, 4)
        for start, size, name in struct.iter_unpack("<ii8s", content[table : table + 16 * count]):
            if content.startswith(b"MThd", start) and size:
                (folder / (name.rstrip(b"\0").decode() + ".mid")).write_bytes(content[start : start + size])
