"""Interpret age and sex labels whose meaning depends on the other labels in the same column."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

from wardlife.inputs.labels.infant_ages import SHORTER_THAN_YEARS
from wardlife.inputs.labels.labels import OLDEST, UNREADABLE, Age, age_of, looks_like_date
from wardlife.inputs.labels.vocabulary import code_and_label, unaccented, words

FEWEST_NEIGHBOURS = 4
"""The fewest age labels that a column must have before they are used to interpret one another."""
_NO_AGE = re.compile(rf"\b({SHORTER_THAN_YEARS})\b|\d[.,]\d|^-\d|\d{{4}}")


def labels_from_context(name: str, texts: Collection[str]) -> dict[str, str]:
    """Translate labels that make sense only beside the others in their column, such as `H` beside `F` for the sexes.

    Returns a map from each such label to a standard one. `name` is the column, and `texts` are its labels. Only `age`
    and `sex` are interpreted.
    """
    if name == "age":
        return _ages(texts) | _negative_ages(texts)
    return _sexes(texts) if name == "sex" else {}


def _negative_ages(texts: Collection[str]) -> dict[str, str]:
    """Map negative numbers, which are codes for a missing value, to an unknown age.

    If no other label covers age 0 they are left alone, since `-1` may then mean "under 1".
    """
    negative = [text for text in texts if re.fullmatch(r"-(1|[789]+)(\.0+)?", text)]
    has_infants = any(age_of(text).first == 0 for text in texts)
    return {text: f"{text}: unknown" for text in negative if has_infants}


def _sexes(texts: Collection[str]) -> dict[str, str]:
    """Map the letters H and M to sexes, in a column that uses H for males.

    Beside F, H is the French hommes. Beside M, H is hombres or homens, and M is then mujeres or mulheres.
    """
    letters = {words(text) for text in texts} & {"h", "m", "f"}
    meanings = {"h": "male", "m": "female"} if letters in ({"h", "f"}, {"h", "m"}) else {}
    return {text: meanings[words(text)] for text in texts if words(text) in meanings}


def _ages(texts: Collection[str]) -> dict[str, str]:
    """Map age labels to standard ones, where the column's other labels are needed to tell what they mean.

    For example, `5-10` between `1-5` and `10-15` means ages 5 to 9. The map is empty if the guessed bands overlap.
    """
    alone = {text: age_of(text) for text in texts}
    ages = {text: age for text, age in alone.items() if 0 <= age.first <= OLDEST}
    unread = {
        text: numbers
        for text, age in alone.items()
        if age.first == UNREADABLE and (numbers := _numbers(text))
    }
    guessed = _by_numbers(unread)
    if len(guessed) <= len(ages):  # Among known labels, `flag2` is something else.
        guessed = {text: age for text, age in guessed.items() if text[0].isdigit()}
    ages |= guessed
    ages |= _correct_exclusive_ends(ages)
    if len(ages) < FEWEST_NEIGHBOURS:
        return {}
    ends = {text: numbers[0] for text, numbers in unread.items() if text not in guessed and len(numbers) == 1}
    ages |= _open_ended_bands(ends, ages, [text for text in texts if words(text) in ("y open", "open")])
    if not all(_fits(text, ages) for text in unread if text in ages):
        return {}
    return {text: _written(age) for text, age in ages.items() if age != alone[text]}


def _numbers(text: str) -> list[int]:
    """Return the whole numbers in an age label, or none if it is a date, a decimal, or an age in days or months."""
    plain = unaccented(code_and_label(text)[1])
    return [] if _NO_AGE.search(plain) or looks_like_date(text) else list(map(int, re.findall(r"\d+", plain)))


def _by_numbers(unread: Mapping[str, list[int]]) -> dict[str, Age]:
    """Guess the ages that labels in unrecognised words stand for, from the numbers that each label contains.

    Two numbers are the first and last age of a band. One number is a single age, unless the label might mean "under
    n" or "n and over". Such a label is left out of the result.
    """
    wordings = Counter(re.sub(r"\d+", "", text) for text in unread)
    every = {number for numbers in unread.values() for number in numbers}
    ages = {}
    for text, (first, *rest) in unread.items():
        if len(rest) == 1 and first <= rest[0] <= OLDEST:
            ages[text] = Age(first, rest[0])
        elif not rest and first <= OLDEST:
            usual = wordings[re.sub(r"\d+", "", text)] > 2
            only_one = sum(numbers[0] == first for numbers in unread.values()) == 1
            if usual or first == 0 or (only_one and {first - 1, first + 1} <= every):
                ages[text] = Age(first)
    return ages


def _correct_exclusive_ends(ages: Mapping[str, Age]) -> dict[str, Age]:
    """Find the age labels whose upper age is exclusive, and map each to the ages that it really covers.

    For example, in `0-1, 1-5, 5-10` the label `5-10` means ages 5 to 9. The label `0-1` may be exclusive even when
    the other labels are not.
    """
    firsts = {age.first for age in ages.values()}
    written = {
        text: (age.first, age.last)
        for text, age in ages.items()
        if age.last and age.first < age.last < OLDEST and _numbers(text)[-2:] == [age.first, age.last]
    }
    touching = [last for _, last in written.values() if last in firsts]
    stepping = [last for _, last in written.values() if last not in firsts and last + 1 in firsts]
    if len(set(touching)) >= FEWEST_NEIGHBOURS and not stepping:
        shortened = {text: Age(first, last - 1) for text, (first, last) in written.items()}
        # Subtotals among single years touch their neighbours too, but have other ages inside them.
        if not any(age.first < first <= (age.last or 0) for age in shortened.values() for first in firsts):
            return shortened
    youngest = {age for age in ages.values() if age.first == 0}
    return {text: Age(0, 0) for text in written if youngest == {ages[text]} == {Age(0, 1)} and 1 in firsts}


def _open_ended_bands(
    lone: Mapping[str, int], ages: Mapping[str, Age], open_: Collection[str]
) -> dict[str, Age]:
    """Guess which unrecognised age labels mean the youngest band (`under n`) or the oldest (`n or over`).

    `lone` maps each such label to the one number, n, in it. It means `under n` if the bands already understood,
    `ages`, start at n, and the oldest band if they stop at n. `open_` are labels with no number, such as `open`, that
    mean the oldest band.
    """
    firsts = sorted({age.first for age in ages.values()})
    top = max(ages.values(), key=lambda age: (age.first, age.last or 0))
    after = top.last + 1 if top.last else top.first + firsts[-1] - firsts[-2] if len(firsts) > 1 else OLDEST
    found = {text: Age(0, number - 1) for text, number in lone.items() if number == firsts[0] > 0}
    if after <= OLDEST:
        found |= {text: Age(after, OLDEST) for text, number in lone.items() if after - number in (0, 1)}
        found |= dict.fromkeys(open_, Age(after, OLDEST))
    if firsts[0] == 1 and Age(1, 4) in ages.values():  # CDC WONDER's code for infants is 1.
        found |= {text: Age(0, 0) for text, age in ages.items() if age == Age(1)}
    return found


def _fits(text: str, ages: Mapping[str, Age]) -> bool:
    """Return whether the age range guessed for the label `text` overlaps that of no other label in `ages`."""
    own = ages[text]
    return not any(
        max(own.first, age.first) <= min(own.last or own.first, age.last or age.first)
        for other, age in ages.items()
        if other != text
    )


def _written(age: Age) -> str:
    """Return a standard label for an age band, such as `5-9`, which parses back to exactly the same ages."""
    return "<1" if age == Age(0, 0) else f"{age.first}-{age.last}" if age.last == age.first else str(age)
