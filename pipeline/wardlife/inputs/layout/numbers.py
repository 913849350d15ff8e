"""Parse numbers as people write them, with a decimal point or comma and with separators between thousands."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.inputs.table.cells import TWO_READINGS
from wardlife_kernels.arrays import Bools, Floats

_SAMPLE = 200_000
_SPACE = r"[\pZ'’]"


def _pattern(decimal: str, group: str) -> str:
    """Return a regular expression for a number that has this decimal mark and this thousands separator."""
    whole = rf"\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+|\d{{1,3}}({_SPACE}\d{{3}})+"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" * (group == ",")
    scientific = rf"\d+(\{decimal}\d*)?[eE][-+]?\d{{1,3}}"
    return rf"^[-+]?(({whole}{lakhs})(\{decimal}\d*)?|\{decimal}\d+|{scientific})$"


_OTHER_MARK = {".": ",", ",": "."}


def parse_numbers(
    texts: pa.Array | pa.ChunkedArray, decimal: str | None, delimiter: str
) -> tuple[Floats, str | None]:
    """Parse texts as numbers, and return their values with the decimal mark that was stated or inferred, if any.

    A text that is not a number gives NaN. So does an ambiguous text such as `1,234`, unless `decimal` or the other
    texts show which mark is the decimal one. The file's `delimiter` is used as evidence too.
    """
    # A table of fractions has millions of distinct texts. The unambiguous ones are parsed directly.
    plain = _matching(texts, rf"^\d+[{decimal or '.,'}](\d\d?|\d{{4,}})$")
    values = np.empty(len(texts))
    for start in range(0, len(texts), _SAMPLE):
        chosen = plain[start : start + _SAMPLE]
        fractions = pc.replace_substring(texts[start : start + _SAMPLE].filter(chosen), ",", ".")
        values[start : start + _SAMPLE][chosen] = fractions.cast(pa.float64()).to_numpy()
    looked_at = ~plain | (np.cumsum(plain, dtype=np.int32) <= _SAMPLE)
    signed = pc.replace_substring(texts.filter(looked_at), "−", "-")
    values[looked_at], mark = _parse_ambiguous(signed, decimal, delimiter)
    return values, mark


def _parse_ambiguous(texts: pa.Array, decimal: str | None, delimiter: str) -> tuple[Floats, str | None]:
    """Parse texts that may use either decimal mark, and return their values and the mark that was chosen."""
    readings = {mark: _parse_with_mark(texts, mark) for mark in ([decimal] if decimal else _OTHER_MARK)}
    if decimal:
        return readings[decimal], decimal
    ambiguous = _matching(texts, TWO_READINGS)
    values = np.where(ambiguous, np.nan, np.fmax(*readings.values()))
    mark = _decimal_mark(texts, readings, ambiguous, delimiter)
    return (values if mark is None else np.where(ambiguous, readings[mark], values)), mark


def _matching(texts: pa.Array, pattern: str) -> Bools:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _parse_with_mark(texts: pa.Array, decimal: str) -> Floats:
    """Parse texts as numbers with the given decimal mark, giving NaN for any text that does not fit."""
    valid = _matching(texts, _pattern(decimal, _OTHER_MARK[decimal]))
    bare = pc.replace_substring_regex(texts.filter(valid), rf"{_SPACE}|[+{_OTHER_MARK[decimal]}]", "")
    values = np.full(len(texts), np.nan)
    values[valid] = pc.replace_substring(bare, decimal, ".").cast(pa.float64()).to_numpy()
    return values


def _decimal_mark(
    texts: pa.Array, readings: dict[str, Floats], ambiguous: Bools, delimiter: str
) -> str | None:
    """Infer whether the decimal mark is a point or a comma. Returns None if the evidence is too weak.

    `readings` holds the value of each text under each mark, and `ambiguous` marks the texts such as `1,234`.
    """
    proofs = {mark: ~np.isnan(readings[mark]) & np.isnan(readings[_OTHER_MARK[mark]]) for mark in _OTHER_MARK}
    proven = [mark for mark, proof in proofs.items() if proof.any()]
    if len(proven) == 1:
        mark = proven[0]
        # One mistyped `8,42` must not turn every `8,427` into a fraction.
        as_decimals = (ambiguous & _matching(texts, rf"\{mark}")).sum()
        grouping = (proofs[mark] & _matching(texts, rf"\{_OTHER_MARK[mark]}")).any()
        plain_csv = mark == "." and delimiter in (",", "\t")
        return mark if grouping or plain_csv or 4 * proofs[mark].sum() >= as_decimals else None
    if proven or not ambiguous.any():
        return None
    unsettled, whole = texts.filter(ambiguous), readings["."][_matching(texts, r"^\d+$")]
    largest, with_comma = whole.max(initial=0), _matching(unsettled, ",")
    if with_comma.all():
        # A comma-delimited file uses a decimal point, and separates the thousands in all its numbers or in none.
        return "." if delimiter == "," and len(whole) and largest < 1000 else None
    if with_comma.any() or delimiter not in (",", "\t"):
        return None
    padded = _matching(unsettled, "0$").any()
    like_thousands = len(whole) and largest < 1000 and (largest >= 300 or padded)
    return None if like_thousands else "."
