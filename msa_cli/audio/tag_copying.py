"""Tags from one format to another, as mediafile maps them.

mediafile stands on mutagen, which is under the GPL. So this module is imported only where tags are copied,
or searched for lyrics.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import mediafile
import mutagen
from mediafile import (
    ListMediaField,
    ListStorageStyle,
    MP3ListDescStorageStyle,
    MP3ListStorageStyle,
    MP4ListStorageStyle,
)
from mutagen import MutagenError, id3

from msa_cli.audio.tags import FileMetadata
from msa_cli.errors import OutputError

# Tags about the container, the encoder, or positions and levels in the whole: they would be false of a part.
_NOT_INHERITED = re.compile(
    r"encod.*|major_brand|minor_version|compatible_brands|handler_name|vendor_id|creation_time|tsse|tflt|tdly|"
    r"itun.*|(rg|r128|replaygain|mp3gain)_.*|tlen|length|duration|loop_?(start|length|end)|cue_?(sheet|points)|"
    r"beatgrid|chapter\d.*|time_reference|coding_history|timecode|id3v2_priv\..*|serato.*|traktor.*|accuraterip.*|"
    r"acoustid.fingerprint|waveformatextensible_channel_mask|metadata_block_picture|synced.?lyrics|id3v1 comment",
    re.IGNORECASE,
)
_LYRICS = re.compile(r"uslt|(unsynced ?)?lyrics(-.*)?", re.IGNORECASE)
_LRC_TIMING = re.compile(r"[\[<]\d+:\d\d(?:[.:]\d+)?[\]>] *|^\[(?:offset|length):.*\]\s*", re.MULTILINE)
_COPIED_OTHERWISE = ("art", "images", "date", "original_date")  # a date would gain a month and a day
_FROM_FFMPEG = {name: name for name in ("title", "artist", "album", "genre", "composer", "copyright")}
_FROM_FFMPEG |= {"album_artist": "albumartist", "comment": "comments", "date": "year", "track": "track"}
_STARS = (1, 64, 128, 196, 255)  # ID3's ratings for one to five stars, as Windows and most players write them
_ITUNES = "----:com.apple.iTunes:"


def _text_list(id3_style: Any, atom: str, *comments: str) -> ListMediaField:
    """A field of several values. The first of the Vorbis ``comments`` is written, and all are read."""
    vorbis = (ListStorageStyle(name, read_only=name != comments[0]) for name in comments)
    return ListMediaField(id3_style, MP4ListStorageStyle(atom), *vorbis)


class _TaggedFile(mediafile.MediaFile):
    """mediafile alone would keep one artist and one comment, and cut a tempo's decimals."""

    artist = _text_list(MP3ListStorageStyle("TPE1"), "©ART", "ARTIST")
    albumartist = _text_list(MP3ListStorageStyle("TPE2"), "aART", "ALBUMARTIST", "ALBUM ARTIST", "ALBUM_ARTIST")
    comments = _text_list(MP3ListDescStorageStyle(key="COMM", id3_lang="eng"), "©cmt", "COMMENT", "DESCRIPTION")
    bpm = mediafile.MediaField(
        mediafile.MP3StorageStyle("TBPM"),
        mediafile.MP4StorageStyle("tmpo", as_type=round),
        mediafile.StorageStyle("BPM"),
        out_type=float,
    )


def inherited_tags(path: Path, from_ffmpeg: Mapping[str, str]) -> FileMetadata:
    """The tags that hold for any part of a file. FFmpeg's fill in for what mutagen cannot read, such as RIFF INFO."""
    fields = dict(_standard_fields(from_ffmpeg))
    try:
        source = _TaggedFile(path)
        cover = source.art
    except (mediafile.UnreadableFileError, MutagenError, ValueError):
        cover = None
        custom = {name: [text] for name, text in from_ffmpeg.items() if name not in _FROM_FFMPEG}
    else:
        for name in mediafile.MediaFile.fields():
            if name not in _COPIED_OTHERWISE and not _NOT_INHERITED.fullmatch(name) and getattr(source, name):
                fields[name] = getattr(source, name)
        for name in mediafile.MediaFile.fields():  # in memory alone, to leave what mediafile does not know
            delattr(source, name)
        custom = dict(_custom_text(source.mgfile.tags))
        if isinstance(source.mgfile.tags, id3.ID3) and (ratings := source.mgfile.tags.getall("POPM")):
            fields["popularimeters"] = ratings  # from ID3 to ID3 they stay as they are
    if "lyrics" in fields:
        fields["lyrics"] = _LRC_TIMING.sub("", fields["lyrics"])
    wanted = [name for name in custom if not _NOT_INHERITED.fullmatch(name) and not _LYRICS.fullmatch(name)]
    return FileMetadata(fields, {name: custom[name] for name in wanted if any(custom[name])}, cover)


def _standard_fields(from_ffmpeg: Mapping[str, str]) -> Iterator[tuple[str, Any]]:
    for key, text in from_ffmpeg.items():
        name = "lyrics" if _LYRICS.fullmatch(key) else _FROM_FFMPEG.get(key)
        if name in ("year", "track"):
            if number := re.match(r"[0-9]{1,4}", text):
                yield name, int(number[0])
        elif name and text:
            yield name, [text] if name in vars(_TaggedFile) else text


def _custom_text(tags: Any) -> Iterator[tuple[str, list[str]]]:
    """The name and the values of each text tag. ID3's rating becomes ``RATING``, in per cent."""
    for key, value in tags.items():
        if key.startswith("POPM:") and value.rating:
            stars = _STARS.index(value.rating) + 1 if value.rating in _STARS else max(1, round(value.rating / 51))
            yield "RATING", [str(20 * stars)]
        elif isinstance(tags, id3.ID3) and issubclass(type(value), id3.TextFrame):
            yield getattr(value, "desc", key), [str(text) for text in value.text]
        elif key.startswith(_ITUNES):
            yield key.removeprefix(_ITUNES), [text.decode(errors="replace") for text in value]
        elif key == "rate":
            yield "RATING", value
        elif isinstance(tags, list) and isinstance(value[0], str):  # Vorbis comments
            yield key.upper(), value


def write_tags(file: BinaryIO, path: Path, metadata: FileMetadata) -> None:
    """Tag a finished file, which is open for reading and writing. ``path`` is for messages."""
    try:
        file.seek(0)
        target = _TaggedFile(file)
        custom = dict(metadata.custom)
        if isinstance(target.mgfile.tags, id3.ID3):
            for frame in metadata.fields.get("popularimeters") or _popularimeters(custom.get("RATING", [])):
                target.mgfile.tags.add(frame)
                custom.pop("RATING", None)
        for name, values in custom.items():
            for style in _custom_field(name).styles(target.mgfile):
                style.set_list(target.mgfile, values)
        for name in mediafile.MediaFile.sorted_fields():
            if name in metadata.fields:
                value = metadata.fields[name]
                setattr(target, name, int(value) if name == "bpm" and value % 1 == 0 else value)
        kind = mediafile.image_mime_type(metadata.cover) if metadata.cover else None
        if kind in ("image/jpeg", "image/png") or (kind and target.type != "aac"):
            target.images = [mediafile.Image(metadata.cover, type=mediafile.ImageType.front)]
        file.seek(0)
        target.save()
    except mediafile.UnreadableFileError as error:
        raise OutputError(f"{path}: cannot write its tags: {error.message}") from None


def _custom_field(name: str) -> ListMediaField:
    """A tag of this name in each format. Vorbis allows only ASCII in a name, and MP4 only Latin-1."""
    is_text_frame = name[:1] == "T" and name != "TXXX" and issubclass(id3.Frames.get(name, object), id3.TextFrame)
    id3_style = MP3ListStorageStyle(name) if is_text_frame else MP3ListDescStorageStyle(name)
    plain = re.sub(r"[^ -<>-}]", "_", name) or "_"
    return _text_list(id3_style, _ITUNES + plain, plain)


def _popularimeters(ratings: list[str]) -> Iterator[id3.POPM]:
    """ID3's frame for a rating of up to five stars, or in per cent."""
    if ratings and re.fullmatch(r"[0-9]+(\.[0-9]+)?", ratings[0]) and (rating := float(ratings[0])):
        stars = round(rating if rating <= 5 else rating / 20)
        yield id3.POPM(email="Windows Media Player 9 Series", rating=_STARS[min(max(stars, 1), 5) - 1])


def synchronised_lyrics(path: Path) -> list[str]:
    """The SYLT frames that count in milliseconds, as LRC. In one that times syllables, a line break starts a line."""
    try:
        tags = mutagen.File(path).tags
    except (MutagenError, AttributeError):  # it is damaged, or of a format that mutagen does not read
        return []
    texts = []
    for frame in tags.getall("SYLT") if isinstance(tags, id3.ID3) else ():
        by_syllable = any(re.search("[\r\n]", words) for words, _ in frame.text)
        rows: list[str] = []
        is_open = False
        for words, milliseconds in frame.text if frame.format == 2 else ():
            if not is_open or words.startswith(("\r", "\n")):
                rows.append(f"[{milliseconds // 60_000}:{milliseconds % 60_000 / 1000:06.3f}]")
            rows[-1] += re.sub("[\r\n]", "", words)
            is_open = by_syllable and not words.endswith(("\r", "\n"))
        texts.append("\n".join(rows))
    return texts
