"""Invent codes and names for the simulated country's wards, districts and regions.

As in real data, a few names have accents or an apostrophe, and a few are used in more than one district.
"""

from itertools import product

import numpy as np

from wardlife_kernels.arrays import Ints, Texts

_STEMS = """
    Amb Arr Aur Bell Birr Bram Briss Call Cind Clov Corr Dapp Dov Dunn Eld Emb Fall Fenn Fern Finn Gall Glimm
    Goss Hall Harr Haz Holl Isk Jasp Jun Kestr Lant Lark Lind Lum Mall Marr Mell Mist Nimb Noll Orr Osp Pell
    Pipp Plov Quill Rill Ross Saff Sorr Tans Teas Thimb Tull Umb Vell Vesp Whim Will Wrenn Yarr Zeph Évr
""".split()  # noqa: SIM905
_LINKS = ("a", "an", "el", "en", "er", "i", "in", "o", "ow", "y", "ora", "ily")
_WARD_ENDINGS = """
    bank beck bourne bridge brook combe cote croft dale dell fell field fold ford gate glen grove haven holm
    hurst lea mead mere moor pool ridge stead vale wick wood
""".split()  # noqa: SIM905
_QUARTERS = ("", " North", " South", " East", " West", " Green")
PARENT_ENDINGS = ("shire", "land", "mark", " Downs", " Forest", " Hills", " Valley", " Weald")
_RECURRING = ("Lantern Quay", "St Orrel's", "Château Brume", "Old Orchard", "Pont-y-Wennôl")


def codes(pattern: str, count: int) -> Texts:
    """Return `count` codes, made by putting the numbers from 1 upwards into the format string `pattern`."""
    return np.array([pattern.format(number) for number in range(1, count + 1)], dtype=object)


def place_names(endings: tuple[str, ...], count: int, random: np.random.Generator) -> Texts:
    """Return `count` different invented place names, each of which ends with one of `endings`."""
    return random.permutation(_all_names(endings))[:count]


def ward_names(parent: Ints, random: np.random.Generator) -> Texts:
    """Invent a name for each ward, such that no name occurs twice within a district.

    `parent` is the index of each ward's district, and must be in ascending order.
    """
    plain = random.permutation(_all_names(tuple(_WARD_ENDINGS)))
    quarter, position = np.divmod(random.permutation(len(parent)), len(plain))
    names = plain[position] + np.array(_QUARTERS, dtype=object)[quarter]
    first_wards = np.unique(parent, return_index=True)[1][::8]
    names[first_wards] = np.resize(np.array(_RECURRING, dtype=object), len(first_wards))
    return names


def _all_names(endings: tuple[str, ...]) -> Texts:
    """Return every name that can be made from a stem, a linking syllable and one of `endings`, sorted."""
    return np.array(sorted({"".join(parts) for parts in product(_STEMS, _LINKS, endings)}), dtype=object)
