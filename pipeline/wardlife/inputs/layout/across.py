"""Ages, years or sexes that run across the columns."""

import re
from collections.abc import Collection, Sequence

from wardlife.config.inputs import Source
from wardlife.inputs import labels
from wardlife.inputs.contract import Contract, likeness

FEWEST_AGES = 5
_YEAR = re.compile(r"(?:mid[-_ ]?)?(?<!\d)(?:19|20)\d\d(?!\d)", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+")


def labels_in(heading: str, wanted: Collection[str], contract: Contract) -> dict[str, str]:
    """The labels that make up a heading such as `85+`, `F85` or `deaths_2019`. Empty if it holds anything else."""
    if "year" in wanted and labels.year_of(heading) > 0 and not labels.looks_like_date(heading):
        return {"year": heading}
    if "age" in wanted and _is_age(heading):
        return {"age": heading}
    found, rest = {}, heading
    if "year" in wanted and (year := _YEAR.search(rest)):
        found["year"], rest = year[0], rest.replace(year[0], " ", 1)
    for word in _WORD.findall(rest):
        is_sex = "sex" in wanted and "sex" not in found and 0 <= labels.sex_of(word) <= labels.PERSONS
        if is_sex and not (labels.is_total(word) and "age" in wanted and not re.search(r"\d", rest)):
            found["sex"] = word
        elif likeness(word, contract.numbers[0]) is None:
            continue
        rest = re.sub(rf"(?<![^\W\d_]){word}(?![^\W\d_])", " ", rest, count=1)
    if not (rest := rest.strip(" _.,:;()-")):
        return found
    if "age" in wanted and _is_age(rest):
        return found | {"age": rest}
    return (
        found | {"sex": rest}
        if "sex" in wanted and 0 <= labels.sex_of(rest) <= labels.PERSONS and not rest.isdigit()
        else {}
    )


def _is_age(text: str) -> bool:
    return len(text) > 1 * text.isalpha() and bool(labels.words(text)) and labels.age_of(text).first >= 0


def labels_across(
    headings: Sequence[str],
    above: Sequence[str],
    taken: Collection[int | None],
    wanted: Sequence[str],
    contract: Contract,
    settings: Source,
    has_counts: bool,
) -> dict[int, dict[str, str]]:
    """The labels of each column of counts. `wanted` are those that no column or setting gives."""
    renamed = {old: new for name in wanted for old, new in settings.labels.get(name, {}).items()}
    free = {
        i: renamed.get(heading, heading) for i, heading in enumerate(headings) if heading and i not in taken
    }
    across = {i: found for i, heading in free.items() if (found := labels_in(heading, wanted, contract))}
    with_age = sum("age" in found for found in across.values())
    if not across or (with_age < FEWEST_AGES and (len(across) <= has_counts or with_age == len(across))):
        return {}
    main = next(name for name in ("age", "year", "sex") if any(name in found for found in across.values()))
    first, last = min(across), max(across)
    for position, heading in free.items():
        # A heading that is not understood must be refused, not passed over, if it may be one of the series.
        in_series = first < position < last or (
            (position > last or (position == first - 1 and not heading[0].isalpha()))
            and re.search(r"\d{4}" if main == "year" else r"(?<!\d)\d{1,3}(?!\d)", heading)
        )
        if position not in across and (in_series or labels.is_total(heading)):
            across[position] = {
                main: "total" if likeness(heading, contract.numbers[0]) is not None else heading
            }
    if len({tuple(found.items()) for found in across.values()}) < len(across):
        spanning = [next(filter(None, above[position::-1]), "") for position in range(len(above))]
        for position, found in across.items():
            found |= labels_in(spanning[position], [name for name in wanted if name not in found], contract)
    names = {name for found in across.values() for name in found}
    return {position: dict.fromkeys(sorted(names), "total") | across[position] for position in sorted(across)}
