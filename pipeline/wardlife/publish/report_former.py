"""Find the areas that a release no longer lists, so that an old link to one still leads somewhere in the report."""

from wardlife.core.geography import AREA
from wardlife.indicators.stored_inputs import LOOKUP
from wardlife.publish.packing import Data
from wardlife.release.results import Results


def former_areas(results: Results) -> list[Data]:
    """Return the code of each area that has gone, with the positions of the areas that cover its ground.

    Those that this revision removes have their `name` too. Earlier ones are known only from the lookup.
    """
    position = {code: at for at, code in enumerate(results.geography.areas.codes)}
    successors: dict[str, list[str]] = {}
    names: dict[str, str] = {}
    if lookup := results.tables.get(LOOKUP.name):
        for old, new in lookup.frame[["old_code", "new_code"]].to_numpy():
            successors.setdefault(old, []).append(new)
    if results.comparison:
        rows = results.comparison.rows
        removed = rows.loc[(rows["level"] == AREA) & (rows["status"] == "removed")]
        for code, name, codes in removed[["area_code", "area_name", "successors"]].to_numpy():
            names[code] = name
            successors.setdefault(code, codes.split(";"))
    return [
        {
            "code": code,
            "name": names.get(code),
            "successors": [position[new] for new in codes if new in position],
        }
        for code, codes in successors.items()
        if code not in position
    ]
