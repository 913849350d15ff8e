"""Numbers as people write them: with decimal commas, and with thousands set apart."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.inputs.cells import TWO_READINGS
from wardlife_kernels.arrays import Bools, Floats

_SAMPLE = 200_000
_SPACE = r"[\pZ'’]"


def _pattern(decimal: str, group: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+|\d{{1,3}}({_SPACE}\d{{3}})+"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" * (group == ",")
    scientific = rf"\d+(\{decimal}\d*)?[eE][-+]?\d{{1,3}}"
    return rf"^[-+]?(({whole}{lakhs})(\{decimal}\d*)?|\{decimal}\d+|{scientific})$"


_OTHER = {".": ",", ",": "."}


def parse_numbers(
    texts: pa.Array | pa.ChunkedArray, decimal: str | None, delimiter: str
) -> tuple[Floats, str | None]:
    """The value of each distinct text, and the decimal mark if there is need of one.

    NaN for what is no number, and for `1,234` where neither a setting nor the rest of the file settles it.
    """
    # A table of fractions has millions of distinct texts. Those with one reading need no close look.
    plain = _matching(texts, rf"^\d+[{decimal or '.,'}](\d\d?|\d{{4,}})$")
    values = np.empty(len(texts))
    for start in range(0, len(texts), _SAMPLE):
        chosen = plain[start : start + _SAMPLE]
        fractions = pc.replace_substring(texts[start : start + _SAMPLE].filter(chosen), ",", ".")
        values[start : start + _SAMPLE][chosen] = fractions.cast(pa.float64()).to_numpy()
    looked_at = ~plain | (np.cumsum(plain, dtype=np.int32) <= _SAMPLE)
    values[looked_at], mark = _settle(
        pc.replace_substring(texts.filter(looked_at), "−", "-"), decimal, delimiter
    )
    return values, mark


def _settle(texts: pa.Array, decimal: str | None, delimiter: str) -> tuple[Floats, str | None]:
    readings = {mark: _read(texts, mark) for mark in ([decimal] if decimal else _OTHER)}
    if decimal:
        return readings[decimal], decimal
    doubtful = _matching(texts, TWO_READINGS)
    values = np.where(doubtful, np.nan, np.fmax(*readings.values()))
    mark = _decimal_mark(texts, readings, doubtful, delimiter)
    return (values if mark is None else np.where(doubtful, readings[mark], values)), mark


def _matching(texts: pa.Array, pattern: str) -> Bools:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _read(texts: pa.Array, decimal: str) -> Floats:
    valid = _matching(texts, _pattern(decimal, _OTHER[decimal]))
    bare = pc.replace_substring_regex(texts.filter(valid), rf"{_SPACE}|[+{_OTHER[decimal]}]", "")
    values = np.full(len(texts), np.nan)
    values[valid] = pc.replace_substring(bare, decimal, ".").cast(pa.float64()).to_numpy()
    return values


def _decimal_mark(
    texts: pa.Array, readings: dict[str, Floats], doubtful: Bools, delimiter: str
) -> str | None:
    proofs = {mark: ~np.isnan(readings[mark]) & np.isnan(readings[_OTHER[mark]]) for mark in _OTHER}
    proven = [mark for mark, proof in proofs.items() if proof.any()]
    if len(proven) == 1:
        mark = proven[0]
        # One mistyped `8,42` must not turn every `8,427` into a fraction.
        as_decimals = (doubtful & _matching(texts, rf"\{mark}")).sum()
        grouping = (proofs[mark] & _matching(texts, rf"\{_OTHER[mark]}")).any()
        plain_csv = mark == "." and delimiter in (",", "\t")
        return mark if grouping or plain_csv or 4 * proofs[mark].sum() >= as_decimals else None
    if proven or not doubtful.any():
        return None
    unsettled, whole = texts.filter(doubtful), readings["."][_matching(texts, r"^\d+$")]
    largest, with_comma = whole.max(initial=0), _matching(unsettled, ",")
    if with_comma.all():
        # Commas between cells go with a decimal point, and thousands are set apart in all numbers or none.
        return "." if delimiter == "," and len(whole) and largest < 1000 else None
    if with_comma.any() or delimiter not in (",", "\t"):
        return None
    padded = _matching(unsettled, "0$").any()
    like_thousands = len(whole) and largest < 1000 and (largest >= 300 or padded)
    return None if like_thousands else "."
