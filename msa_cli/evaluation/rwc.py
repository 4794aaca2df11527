"""The names of the pieces of the RWC Music Database (Goto et al.), and their places on its discs."""

import re

# By collection: popular, royalty-free, classical, jazz and genre.
_TRACKS_ON_DISCS = {
    "P": (16, 16, 16, 16, 16, 10, 10),
    "R": (15,),
    "C": (6, 5, 7, 16, 12, 15),
    "J": (15, 10, 10, 15),
    "G": (12, 15, 9, 12, 8, 9, 12, 15, 10),
}
_MOVEMENTS = {"C023": "ABCDE", "C024": "ABC", "C025": "ABCD", "C035": "ABC", "G058": "ABC"}  # each is a track


def rwc_id(name: str) -> str | None:
    """``RWC_P001`` for a name that starts with it or with the older ``RM-P001``; ``RWC_C023A`` for a movement."""
    match = re.match(r"(?:RWC|RM)[-_]([PCJGR][0-9]{3})(?:[-_]?([A-E]))?(?![0-9A-Z])", name, re.IGNORECASE)
    return f"RWC_{match[1]}{match[2] or ''}".upper() if match else None


def piece_on_disc(disc: str, track: int) -> str | None:
    """The piece on a ``track``, from 1, of a disc such as ``rwc-p-m02`` or ``RWC_MDB_P_2001_M02``."""
    match = re.fullmatch(r"RWC[-_](?:MDB[-_])?([PCJGR])[-_](?:2001[-_])?M0([1-9])", disc.upper())
    if not match:
        return None
    sizes, before = _TRACKS_ON_DISCS[match[1]], int(match[2]) - 1
    if before >= len(sizes) or not 1 <= track <= sizes[before]:
        return None
    return pieces(match[1])[sum(sizes[:before]) + track - 1]


def pieces(collection: str) -> list[str]:
    """The names of the tracks of a collection, such as ``"P"``, in the order of its discs."""
    count = sum(_TRACKS_ON_DISCS[collection])
    numbers = (f"{collection}{number:03d}" for number in range(1, count + 1))
    return [f"RWC_{number}{part}" for number in numbers for part in _MOVEMENTS.get(number, [""])][:count]
