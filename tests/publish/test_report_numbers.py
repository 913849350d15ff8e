"""Every number in every sentence of the report, at every place, is found in the release's tables or settings.

Each kind of sentence has a rule that says which numbers it may have, in their order. A sentence with a number and no
rule fails the test.
"""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from browsing import opened, read_at
from full_releases import MODEL, revised_release

pytestmark = pytest.mark.slow

SEXES = ("male", "female")
LIMITS = ["lower", "upper"]
READ = """() => {
    const textsOf = (selector) => [...document.querySelectorAll(selector)].map((each) =>
        [...each.childNodes].map((node) => (node.nodeName === "BR" ? ". " : node.textContent)).join(""));
    return [
        textsOf("#explore :is(p, caption, figcaption, td[colspan], li:not(.key li))"),
        textsOf("#tally td"),
        textsOf("#change-tally td"),
    ];
}"""
NUMBER = re.compile(r"(?<![\w.])[+−]?\d+(?:,\d{3})*(?:\.\d+)?")


class Tables:
    """A release's Parquet tables, as seen from one place, sex and measure."""

    def __init__(self, frames, code="national", sex="male", is_modelled=False):
        self.frames, self.code, self.sex, self.is_modelled = frames, code, sex, is_modelled
        self.headline = frames["life_expectancy"]
        self.areas = self.headline[self.headline["level"] == "area"]
        (self.own,) = self.rows("life_expectancy").itertuples()
        self.is_area = self.own.level == "area"
        self.family = self.own.parent_code if self.is_area else code
        self.prefix = "modelled_" * is_modelled

    def rows(self, name, *codes):
        frame = self.frames[name]
        return frame[frame["area_code"].isin(codes or [self.code]) & (frame["sex"] == self.sex)]

    def values(self, name, columns, *codes):
        return self.rows(name, *codes)[columns].astype(float).to_numpy().tolist()

    def areas_in(self, code):
        """The rows of a wider place's areas, for the sex in view."""
        areas, members = self.areas[self.areas["sex"] == self.sex], self.frames["membership"]
        added = members.loc[members["place_code"] == code, "area_code"]
        return areas[(areas["parent_code"] == code) | areas["area_code"].isin(added) | (code == "national")]

    def verdicts(self, name, column, code):
        """The verdicts on a place's areas for each sex, with a pool counted once unless they are modelled."""
        areas = self.areas_in(code)
        codes = (areas if self.is_modelled else areas.drop_duplicates("unit_code"))["area_code"]
        frame = self.frames[self.prefix + name]
        frame = frame[frame["area_code"].isin(codes)].drop_duplicates(["area_code", "sex"])
        return [frame.loc[frame["sex"] == sex].rename(columns={column: "said"}) for sex in SEXES]

    def tallies(self):
        """The verdicts behind the table of comparisons, which only a wider place has, and that of changes."""
        column = "versus_parent" if self.own.level == "parent" else "versus_nation"
        compared = [] if self.is_area else self.verdicts("comparisons", column, self.code)
        seen_from = self if self.is_area or not self.is_modelled else Tables(self.frames, self.code, self.sex)
        return compared, seen_from.verdicts("change", "verdict", self.family)


def changes(t, name, verdict):
    rows = t.rows(name)
    found = rows.loc[rows["verdict"] == verdict, ["change", *LIMITS]].to_numpy()
    return -found[:, [0, 2, 1]] if verdict == "fell" else found


def change_rules(words, verdict):
    def in_view(t):
        return changes(t, "modelled_change" if t.is_modelled and t.is_area else "change", verdict)

    return {
        rf"(it|there is) {words}": in_view,
        rf"the official figure( of its pool)?( shows)? {words}": lambda t: changes(t, "change", verdict),
        rf"the modelled figure( shows)? {words}": lambda t: changes(t, "modelled_change", verdict),
    }


def gap_sizes(t, by):
    rows = t.rows("gap_parts", t.family)
    return rows.loc[rows["by"].isin(by), "years"].abs().dropna()


def revision(t):
    (row,) = t.rows("revisions").itertuples()
    parts = [row.from_population, row.from_deaths, row.from_method, row.from_boundary]
    return [[row.change, *(part for part in parts if abs(part) >= 0.005)]]


def in_doubt(verdicts):
    clear = pd.concat(verdicts).query("said in ('higher', 'lower', 'rose', 'fell')")
    is_doubted = (
        clear["flags"].str.contains("doubtful_input") if "flags" in clear else clear["doubtful_input"]
    )
    return is_doubted.sum()


def figure_in_view(t, columns):
    return t.values("modelled" if t.is_modelled else "life_expectancy", columns)


PLACE_RULES = {
    r"^All \d+ wards together|, with \d+ wards": lambda t: [[len(t.areas_in(t.code))]],
    r"^[\d.]+ years\.$|males: [\d.]+ years\.$": lambda t: figure_in_view(t, ["life_expectancy"]),
    r"^confidence interval": lambda t: figure_in_view(t, LIMITS),
    r"^It ranks": lambda t: t.values(t.prefix + "comparisons", ["rank", "ranked"]),
    r"of its pool rank joint": lambda t: [
        [len(t.own.pooled_with.split(";")) + 1, *t.values("comparisons", ["rank", "ranked"])[0]]
    ],
    r"^The rank could": lambda t: t.values(t.prefix + "comparisons", ["rank_lower", "rank_upper"]),
    r"^Population": lambda t: [[t.own.person_years]],
    r"^Deaths": lambda t: [[t.own.deaths]],
    r"^The official figure, ": lambda t: [pd.Series([t.own.life_expectancy, t.own.deaths]).dropna()],
    r"^The modelled figure is": lambda t: t.values("modelled", ["life_expectancy"]),
    r"the figure for the whole of": lambda t: t.areas_in(t.code)[["life_expectancy"]].to_numpy(),
    r"^The dashed line is .*All areas": lambda t: t.values(
        "life_expectancy", ["life_expectancy"], "national"
    ),
    r"^The dashed line is": lambda t: t.values("life_expectancy", ["life_expectancy"], t.family),
    r"^Not drawn": lambda t: [[1, len(t.areas_in("national"))]],
    **change_rules("rose by", "rose"),
    **change_rules("fell by", "fell"),
    **change_rules("no clear change", "similar"),
    r"^The change for the nation": lambda t: t.values("change", ["change"], "national"),
    r"^Over the same years": lambda t: product(
        t.rows("longer_trend", "national")["life_expectancy"], repeat=2
    ),
    r"^Chance alone": lambda t: [
        [0.05 * max(each["said"].count() for each in tally)] for tally in t.tallies() if tally
    ],
    r"^The counts behind": lambda t: [[in_doubt(tally)] for tally in t.tallies() if tally],
    r"^All areas.* slope index": lambda t: t.values("inequality", ["slope_index", *LIMITS], "national"),
    r"slope index|^The slope index of": lambda t: t.values(
        "inequality", ["slope_index", *LIMITS], t.family, "national"
    ),
    r"^Life expectancy at birth for|^The gap of": lambda t: [[size] for size in gap_sizes(t, ["all"])],
    r"^Of the ages shown": lambda t: set(gap_sizes(t, ["age"])),
    r"^Of the causes shown": lambda t: set(gap_sizes(t, ["cause"])),
    r"but clear part|^Even so": lambda t: set(gap_sizes(t, ["age", "cause"])),
    r"^Revised": lambda t: t.values("revisions", ["old_life_expectancy"]),
    r"^The change is": revision,
}
"""For each kind of sentence, the lists of numbers of which it must have one, or a set that must hold all of its own."""


def revised(t, column, of_headline):
    counts = t.frames["revision_counts"]
    return counts.loc[(counts["table"] == "life_expectancy").isin(of_headline), column].sum()


def revised_by_level(t):
    counts = t.frames["revision_counts"].query("table == 'life_expectancy'")
    parts = counts, counts[counts["level"] == "area"], counts[counts["level"] != "area"]
    return [[each[column].sum() for each in parts for column in ("figures", "rows")]]


def of_nation(t, name, columns):
    frame = t.frames[name]
    return frame.loc[frame["level"] == "national", columns].to_numpy()


def flagged(rows, flag):
    return rows["flags"].str.contains(flag)


def pooling(t):
    areas = t.areas_in("national")
    pooled = areas[flagged(areas, "merged")]
    return [[len(areas), len(pooled), pooled["unit_code"].nunique()]]


def range_for(t, sex):
    figures = t.areas.loc[(t.areas["sex"] == sex) & ~flagged(t.areas, "doubtful_input"), "life_expectancy"]
    return [[figures.min(), figures.max()]]


SUMMARY_RULES = {
    r": males, at birth": lambda t: of_nation(t, "life_expectancy", ["life_expectancy", *LIMITS])[:1],
    r": females, at birth": lambda t: of_nation(t, "life_expectancy", ["life_expectancy", *LIMITS])[1:],
    r"^Across all wards": lambda t: [of_nation(t, "life_expectancy", "life_expectancy")],
    r"^Since": lambda t: set(np.abs(of_nation(t, "change", "change"))),
    r"^For males": lambda t: range_for(t, "male"),
    r"^For females": lambda t: range_for(t, "female"),
    r"^This leaves out": lambda t: [[flagged(t.areas, "doubtful_input").sum()]],
    r"^By the slope index": lambda t: [of_nation(t, "inequality", "slope_index")],
    r"are pooled into": pooling,
    r"^Extra years": lambda t: [
        [(t.areas_in("national")["flags"].str.match("years_extended(?!.*merged)")).sum()]
    ],
    r"withheld for one sex": lambda t: [
        [t.areas.groupby("area_code")["life_expectancy"].count().eq(1).sum()]
    ],
    r"^The revision changes": revised_by_level,
    r"^The largest change": lambda t: [[t.frames["revisions"]["change"].abs().max()]],
    r"^In the other tables": lambda t: [[revised(t, "figures", [False])]],
    r"^Across all the tables": lambda t: [
        [revised(t, name, [True, False]) for name in ("verdicts", "ranks")]
    ],
    r"other estimates": lambda t: [[revised(t, "limits_only", [True, False])]],
    r"^It drops": lambda t: [[revised(t, "removed", [True])]],
}


def without_labels(sentence, t):
    """Check a sentence's years, ages and confidence level, and return it without them."""
    trend = t.rows("trend", t.code, "national")
    periods, years = set(zip(trend["first_year"], trend["last_year"], strict=True)), set(trend["year"])
    for first, last in re.findall(r"\b(\d{4})(?: to (\d{4}))?", sentence):
        ends = int(first), int(last or first)
        is_of_points = re.match(r"(Open dots|No figure) at|Each point", sentence) and years >= set(ends)
        assert ends in periods or is_of_points or t.code == "P2", sentence  # P2 gives its pool's period too.
    bands = t.frames["gap_parts"].query("by == 'age'")
    ages = {f"{age} to {end - 1:.0f}" for age, end in zip(bands["age"], bands["end_age"], strict=True)}
    ages |= {f"under {bands['end_age'].min():.0f}", f"{bands['age'].max():.0f} and over", "85 and over"}
    labels = rf"\b\d{{4}}\b|95% |where 1 is|ages ({'|'.join(ages)})"
    return re.sub(labels, "", sentence).replace("less than 0.1", "0.0")


def is_rounded(text, value):
    """Whether a number is a value rounded once. One that is halfway may go either way."""
    shown = float(text.replace(",", "").replace("−", "-"))
    return pd.notna(value) and abs(shown - value) <= 0.5 * 10 ** -len(text.partition(".")[2]) + 1e-9


def check(paragraphs, t, rules):
    """Check each sentence that has a number, and return the rules that were used."""
    used = set()
    for whole in (each for text in paragraphs for each in re.split(r"(?<=[.?]) ", " ".join(text.split()))):
        sentence = without_labels(whole, t) if NUMBER.search(whole) else whole
        if not (said := NUMBER.findall(sentence)):
            continue
        kind = next((kind for kind in rules if re.search(kind, sentence)), None)
        assert kind, f"no rule for: {whole}"
        allowed = rules[kind](t)
        if isinstance(allowed, set):
            is_found = all(any(is_rounded(text, value) for value in allowed) for text in said)
        else:
            allowed = [list(each) for each in allowed]
            is_found = any(len(each) == len(said) and all(map(is_rounded, said, each)) for each in allowed)
        assert is_found, (t.code, t.sex, whole, allowed)
        used.add(kind)
    return used


def cells_of(tally, words):
    """The cells of a table of verdicts, row by row, before the row for areas with none."""
    counts = [str((each["said"] == word).sum()) for word in words for each in tally]
    return counts if set(counts) - {"0"} else []


@pytest.mark.parametrize("smallest_count", [0, 10])
def test_every_number_in_every_sentence_at_every_place_is_in_the_tables(
    browser, bilingual, tmp_path, smallest_count
):
    """Places take the sexes in turn. The first of each level, and a few wards, are read under the model too."""
    folder = bilingual
    if smallest_count:
        folder = revised_release(tmp_path, ["unexpected_deaths"], smallest_count=smallest_count)
    frames = {path.stem: pd.read_parquet(path) for path in folder.glob("*.parquet")}
    places = frames["life_expectancy"].drop_duplicates("area_code")
    views = [
        (level, code, SEXES[(at + bool(smallest_count)) % 2], is_modelled)
        for at, (level, code) in enumerate(zip(places["level"], places["area_code"], strict=True))
        for is_modelled in {False, code in ("Q0", "L0", "W1", "W2", "P3", "national")}
    ]
    addresses = [
        f"level={level}&code={code}&sex={sex}&measure={f'modelled:{MODEL}' * is_modelled}".removeprefix(
            "level=national&code=national&"
        )
        for level, code, sex, is_modelled in views
    ]
    with opened(browser, folder) as page:
        summary = page.locator("#main-points :is(p, li), #revisions > p").all_text_contents()
        page.locator("#revisions > p").evaluate("(each) => each.remove()")
        said = read_at(page, addresses, READ)

    used = check(summary, Tables(frames), SUMMARY_RULES)
    for (_, *view), (paragraphs, compared, changed) in zip(views, said, strict=True):
        tables = Tables(frames, *view)
        used |= check(paragraphs, tables, PLACE_RULES)
        comparisons, moves = tables.tallies()
        assert compared[:6] == cells_of(comparisons, ["higher", "similar", "lower"]), view
        assert changed[:6] == cells_of(moves, ["rose", "similar", "fell"]), view
    # No release has every kind of sentence, but a test that read few of them would prove little.
    assert len(used) > 0.8 * len(PLACE_RULES | SUMMARY_RULES)
    assert {"^Since", "^By the slope index"} <= used if smallest_count else "^This leaves out" in used
