"""For a song with labels and no audio: what the voice network and the lyrics might have said of it.

They get the faults that real ones have: brief ones, and those that last for a section or for all its repeats.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from msa_cli.structure.learned.song import with_lines
from msa_cli.structure.learned.song_network import FUNCTIONS, Singing

_WITHOUT_VOICE, _WITH_LYRICS = 0.2, 0.4  # the shares of songs whose voice is hidden, and of the others that have lyrics
# By function, and last for an unknown one: the mean of the chorus traits, and of the log odds of a voice that sings.
_TRAITS = np.array([-0.6, -0.6, -0.1, 0.5, -0.05, 0.3, 0.3, 0.4])
_VOICE = np.array([1.0, 2.8, 2.6, 1.9, 1.6, 1.0, 1.0, 1.4])
# The shares of songs in which all the lines of a function return, and some of them; and in which some return at once.
_RETURNS = {
    "verse": (0.03, 0.25, 0.12),
    "pre-chorus": (0.5, 0.2, 0.25),
    "chorus": (0.72, 0.26, 0.55),
    "bridge": (0.5, 0.15, 0.25),
    None: (0.5, 0.3, 0.7),
}
_VERSE_AGAIN = 0.2  # the share of songs in which one verse is sung twice
_MOST_LINES = 8  # of a section, before their pattern starts again


@dataclass(frozen=True, eq=False)
class Singer:
    """Makes up a song's ``Singing`` from its labels, which are as in a ``LabelledSong``."""

    sung: np.ndarray  # (seconds,) true or false
    functions: np.ndarray
    starts: np.ndarray

    def __call__(self, random: np.random.Generator) -> Singing:
        count, functions = len(self.sung), self.functions
        times = np.arange(count) + 0.5
        sections = np.searchsorted(self.starts, times)
        edges = np.concatenate([[0], self.starts, [count]])
        lines = (times - edges[sections]) / random.uniform(2.5, 6, len(_VOICE))[functions]  # since the section began

        def faults(brief: float, lasting: float, by_section: float, by_function: float) -> np.ndarray:
            noise = (ndimage.gaussian_filter1d(random.normal(size=count), w) * np.sqrt(3.5 * w) for w in (0.6, 3))
            offsets = by_section * random.standard_t(5, len(edges))[sections]
            offsets += by_function * random.standard_t(5, len(_VOICE))[functions]
            return brief * next(noise) + lasting * next(noise) + ndimage.uniform_filter1d(offsets, 3)

        def sometimes(share: float, low: float, high: float, kinds: np.ndarray) -> np.ndarray:
            size = len(edges) + len(_VOICE)
            return (random.uniform(low, high, size) * (random.random(size) < share))[kinds]

        traits = ndimage.uniform_filter1d(_TRAITS[functions], 3) * random.uniform(0.3, 1.4)
        traits += faults(0.55, 0.45, 0.2, 0.3)
        if random.random() < _WITHOUT_VOICE:
            return Singing(None, traits, np.zeros(count))

        # Lines have rests between them, and a stanza may end before its section does, or start before it.
        rests = lines % 1 > 1 - sometimes(0.7, 0.05, 0.3, functions) - sometimes(0.15, 0.1, 0.4, functions)
        rests |= edges[sections + 1] - times < sometimes(0.35, 1, 6, functions)
        early = np.minimum(
            np.arange(count) + random.choice([0, 0, 1, 1, 2], len(_VOICE))[np.roll(functions, -2)], count - 1
        )
        is_sung = (self.sung & ~rests)[early]
        later, at_once = (values[early] * is_sung for values in self._returning_words(sections, lines, random))

        # The voice network misses long notes and some whole stanzas, and takes some instruments for a voice.
        heard = _VOICE[functions] - sometimes(0.03, 2, 6, sections)
        heard -= sometimes(0.25, 1, 5, functions) * (edges[sections + 1] - times < random.uniform(3, 12))
        unheard = random.uniform(-3.5, -1.5) + self.sung * random.uniform(0, 2)
        unheard += np.maximum(sometimes(0.1, 1, 3, sections), sometimes(0.2, 1, 3, functions)) * ~self.sung
        log_odds = np.where(is_sung, heard, unheard) + faults(random.uniform(0.5, 1.1), 0.5, 0.3, 0.4)
        sung = special.expit(log_odds + random.normal(0, 0.3))

        clarity = random.uniform(0.03, 0.5)  # a chorus that was sung once and copied matches far better than a live one
        returning = (
            random.uniform(0.2, 0.35) + clarity * ndimage.uniform_filter1d(later, 5) + faults(0, 0.04, 0.02, 0.02)
        )
        traits += 2 * clarity * ndimage.uniform_filter1d(later + at_once, 5)
        if random.random() > _WITH_LYRICS:
            return Singing(sung, traits, returning)
        # Lyrics give no ends of lines, and often leave out a fade or a vocalise.
        written = is_sung * (sometimes(0.5, 1, 2, sections) * (functions < 0) == 0)
        columns = np.column_stack([written, later * written, at_once * written]).astype(float)
        columns = np.maximum(columns, np.roll(columns, 1, axis=0) * (sung > random.uniform(0.2, 0.9))[:, None])
        columns = ndimage.gaussian_filter1d(columns, 0.5, axis=0)
        return Singing(with_lines(sung, columns[:, 0]), traits, returning, columns)

    def _returning_words(self, sections: np.ndarray, lines: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """(2, seconds): whether the words of its line return in another section, and nearby."""
        found, numbers = np.zeros((2, len(sections))), lines.astype(int) % _MOST_LINES
        for name, (wholly, partly, at_once) in _RETURNS.items():
            own = self.sung & (self.functions == (FUNCTIONS.index(name) if name else -1))
            stanzas, luck = np.unique(sections[own]), random.random()
            share = 1.0 if luck < wholly else random.uniform(0.15, 0.5 if name == "verse" else 0.9)
            if len(stanzas) < 2 and name:
                share = 0.2 * (luck < 0.2)
            shares = np.array([share * (luck < wholly + partly), random.uniform(0.2, 1) * (random.random() < at_once)])
            pattern = (random.random((2, _MOST_LINES)) < shares[:, None]) * random.uniform(0.7, 1.3, (2, _MOST_LINES))
            found[:, own] = np.minimum(pattern, 1)[:, numbers[own]]
            if len(stanzas) > 1 and name == "verse" and random.random() < _VERSE_AGAIN:
                found[0, own & np.isin(sections, [stanzas[0], random.choice(stanzas[1:])])] = 1
            elif len(stanzas) > 2 and random.random() < 0.15:  # one stanza has words of its own
                found[0, sections == random.choice(stanzas)] *= random.uniform(0, 0.6)
        return found
