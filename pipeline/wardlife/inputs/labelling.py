"""Labels that only the others of their column explain."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

from wardlife.inputs.labels import OLDEST, UNREADABLE, Age, age_of, looks_like_date
from wardlife.inputs.vocabulary import SHORTER_THAN_YEARS, code_and_label, unaccented, words

FEWEST_NEIGHBOURS = 4
_NO_AGE = re.compile(rf"\b({SHORTER_THAN_YEARS})\b|\d[.,]\d|^-\d|\d{{4}}")


def in_context(name: str, texts: Collection[str]) -> dict[str, str]:
    """For the labels of a column of the contract, plain ones in place of those that cannot be read alone."""
    return {"age": _ages, "sex": _sexes}.get(name, lambda _: {})(texts)


def _sexes(texts: Collection[str]) -> dict[str, str]:
    """H is for hommes beside F. Beside M it is for hombres or homens, and M is then for mujeres or mulheres."""
    letters = {words(text) for text in texts} & {"h", "m", "f"}
    meanings = {"h": "male", "m": "female"} if letters in ({"h", "f"}, {"h", "m"}) else {}
    return {text: meanings[words(text)] for text in texts if words(text) in meanings}


def _ages(texts: Collection[str]) -> dict[str, str]:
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
    ages |= _without_their_ends(ages)
    if len(ages) < FEWEST_NEIGHBOURS:
        return {}
    ends = {text: numbers[0] for text, numbers in unread.items() if text not in guessed and len(numbers) == 1}
    ages |= _at_either_end(ends, ages, [text for text in texts if words(text) in ("y open", "open")])
    if not all(_fits(text, ages) for text in unread if text in ages):
        return {}
    return {text: _written(age) for text, age in ages.items() if age != alone[text]}


def _numbers(text: str) -> list[int]:
    plain = unaccented(code_and_label(text)[1])
    return [] if _NO_AGE.search(plain) or looks_like_date(text) else list(map(int, re.findall(r"\d+", plain)))


def _by_numbers(unread: Mapping[str, list[int]]) -> dict[str, Age]:
    """In words that are not known, two numbers are a band, and one is an age unless it is at either end."""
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


def _without_their_ends(ages: Mapping[str, Age]) -> dict[str, Age]:
    """In `0-1, 1-5, 5-10` each band stops short of its second number. `0-1` may do so alone."""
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


def _at_either_end(
    lone: Mapping[str, int], ages: Mapping[str, Age], open_: Collection[str]
) -> dict[str, Age]:
    """A lone number is `under` where the others start, and `or over` where they stop."""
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
    """A guess stands only if it shares no age with another label."""
    own = ages[text]
    return not any(
        max(own.first, age.first) <= min(own.last or own.first, age.last or age.first)
        for other, age in ages.items()
        if other != text
    )


def _written(age: Age) -> str:
    return "<1" if age == Age(0, 0) else f"{age.first}-{age.last}" if age.last == age.first else str(age)
