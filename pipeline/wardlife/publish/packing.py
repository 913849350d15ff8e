"""Encode columns compactly for the report's script. `assets/release.js` decodes them."""

import string
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wardlife.publish.shown import limit_decimals, value_decimals
from wardlife_kernels.arrays import Floats

Data = dict[str, Any]

_DIGITS = (string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/").encode()
_AS_DIGITS = bytes.maketrans(bytes(range(64)), _DIGITS)
_BITS = 5
_MORE = 1 << _BITS


def pack_numbers(values: ArrayLike | pd.Series, decimals: int = 0) -> Data:
    """Round numbers to `decimals` places, and encode them as a short text that mostly has one character for each.

    Each number is scaled to a whole number, and coded by its step from the last non-null number: 0 for null, then
    1, 2, 3, 4 for steps of 0, -1, +1, -2, and so on. That code is written in base 32, lowest digit first, with 32
    added to every digit but the last, using the characters of Base64.
    """
    whole = _whole(values, decimals)
    known = np.isfinite(whole)
    steps = np.diff(whole[known], prepend=0).astype(np.int64)
    codes = np.zeros(len(whole), np.int64)
    codes[known] = ((steps << 1) ^ (steps >> 63)) + 1
    width = -(-int(codes.max(initial=1)).bit_length() // _BITS)
    unused = 255
    digits = np.full((len(codes), width), unused, np.uint8)
    left: Any = slice(None)
    for column in digits.T:
        more = codes >= _MORE
        column[left] = (codes.astype(np.uint8) & (_MORE - 1)) | (more.view(np.uint8) << _BITS)
        left, codes = np.flatnonzero(column // _MORE == 1), codes[more] >> _BITS
    return {"packed": digits.tobytes().translate(_AS_DIGITS, bytes([unused])).decode()}


def readable_integers(values: pd.Series, decimals: int = 0) -> list[int | None]:
    """Return numbers as a readable list of whole numbers, scaled by 10 ** `decimals`, with None for nulls.

    This is for values that a publisher may want to check in the HTML report's source, such as counts of deaths.
    """
    return [None if each != each else int(each) for each in _whole(values, decimals).tolist()]


def pack_texts(column: pd.Series) -> Data:
    """Encode a column of repeated texts as its distinct texts and a packed code for each row. A null has code -1."""
    codes, texts = pd.factorize(column)
    return {"texts": texts.tolist(), "codes": pack_numbers(codes)}


def pack_figures(frame: pd.DataFrame, value: str, decimals: int = 1) -> Data:
    """Encode a frame's column `value`, with its confidence limits and flags, compactly for the report's script.

    Some figures have limits that look equal at `decimals` places. The result's `narrow` entry maps the row position
    of each of these to the figure and its limits with more decimal places.
    """
    values, lower, upper = (_floats(frame[name]) for name in (value, "lower", "upper"))
    alike = np.flatnonzero(lower.round(decimals) == upper.round(decimals))
    narrow = alike[limit_decimals(lower[alike], upper[alike], decimals) > decimals]
    return {
        "decimals": decimals,
        "value": pack_numbers(values, decimals),
        "lower": pack_numbers(lower, decimals),
        "upper": pack_numbers(upper, decimals),
        "narrow": {at: _finer(values[at], lower[at], upper[at], decimals) for at in narrow.tolist()},
        "flags": pack_texts(frame["flags"]),
    }


def _finer(value: float, lower: float, upper: float, decimals: int) -> Data:
    """Round a figure and its narrow confidence interval, with enough decimal places for the two limits to differ."""
    own, finer = value_decimals(value, lower, upper, decimals), int(limit_decimals(lower, upper, decimals))
    limits = {"lower": np.round(lower, finer), "upper": np.round(upper, finer), "limitDecimals": finer}
    return {"value": np.round(value, own), "decimals": own, **limits}


def _floats(values: ArrayLike | pd.Series) -> Floats:
    if isinstance(values, pd.Series):
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.asarray(values, np.float64)


def _whole(values: ArrayLike | pd.Series, decimals: int) -> Floats:
    """Scale values by 10 ** `decimals` and round them to whole numbers, keeping nulls as NaN."""
    return np.rint(_floats(values) * 10**decimals)
