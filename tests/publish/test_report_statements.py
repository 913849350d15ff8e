"""What the report's sentences claim, checked in a browser against the release's Parquet tables."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import reference
import wardlife
from browsing import interval, opened, read_at, visit
from causes import BY_CAUSE, with_causes
from countries import AGES, country
from published import even_country, results_of, scale_deaths
from wardlife.publish.files import write_files

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.unexpected_deaths")]

NATION = "West Shire area"
SEXES = ("male", "female")
CAUSES = ("Cancer", "Heart", "Injury", "Other")
SIZES = {
    "P0": {"Large": 9000, "Tiny": 300},
    "P1": {"Long": 1300, "Old": 4000, "B1": 9000, "B2": 9000, "S1": 600, "S2": 600},
    "P2": {"I1": 400, "I2": 400, "I3": 400},
    **{f"P{p}": {f"W{p}{a}": 5000 for a in range(5)} for p in range(3, 9)},
}
"""Large is pooled for Tiny's sake. Long needs five years. P2 is too small in three years, and is one pool in five."""


class Published:
    """A release's folder, and rows of its Parquet files."""

    def __init__(self, land, folder, **sections):
        wardlife.run(land.write(folder, **sections), 2001, folder / "out")
        self.land, self.folder = land, folder / "out" / "2001" / "r001"
        self.tables = {path.stem: pd.read_parquet(path) for path in self.folder.glob("*.parquet")}

    def rows(self, name, code, sex="male"):
        frame = self.tables[name]
        return frame[(frame["area_code"] == code) & (frame["sex"] == sex)]

    def row(self, name, code, sex="male"):
        (row,) = self.rows(name, code, sex).itertuples()
        return row


def publish(folder, **settings):
    land = country(SIZES, years=range(1994, 2003))
    factors = {f"W{p}{a}": 0.75 + p / 14 + a / 30 for p in range(3, 9) for a in range(5)}
    scale_deaths(land, factors | {"S1": 3, "S2": 3})
    deaths = land.deaths
    old = deaths.eval("area_code == 'Old' and sex == 'male' and age >= 85 and year >= 2000")
    deaths.loc[old, "deaths"] = deaths.eval("age == 85 and year == 2001")[old].astype(int)
    land.deaths = with_causes(deaths, CAUSES)
    land.areas["deprivation"] = np.arange(len(land.areas)) * 7 % len(land.areas)
    return Published(
        land,
        folder,
        input=BY_CAUSE,
        trend={"first_year": 1995},
        mortality={"gaps": True},
        simulation={"replicates": 40, "quantities": ["life_expectancy:65"]},
        publish={"formats": ["html"], "nation_name": NATION, **settings},
        geography={"area_label": "ward"},
    )


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("exact"))


@pytest.fixture(scope="module")
def protected(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("protected"), smallest_count=10)


@pytest.fixture(params=["exact", "protected"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def page(browser, exact):
    with opened(browser, exact.folder) as page:
        yield page


def texts_at(page, places, *selectors):
    """The texts of the elements of each selector, for each (level, code, sex)."""
    addresses = [f"{level}={code}&sex={sex}" for level, code, sex in places]
    read = f"() => {list(selectors)}.map((one) => [...document.querySelectorAll(one)].map((each) => each.textContent))"
    return dict(zip(places, read_at(page, addresses, read), strict=True))


def size_of(years):
    return f"{abs(years):.1f} years".replace("0.0 years", "less than 0.1 years")


def name_of(part):
    if part.by == "cause":
        return f"“{part.cause}”"
    if pd.isna(part.end_age):
        return f"ages {part.age} and over"
    return f"ages {part.age} to {part.end_age - 1:.0f}" if part.age else f"ages under {part.end_age:.0f}"


def test_a_gap_is_rounded_once_and_names_the_largest_parts_and_which_could_be_chance(browser, either):
    places = [("parent", code, sex) for code in SIZES if code != "P2" for sex in SEXES]
    with opened(browser, either.folder) as page:
        said = texts_at(
            page, places, "#national-gap > p, #national-gap .findings", "#national-gap th[scope=row]"
        )
    seen = set()
    for (_, code, sex), ((words,), labels) in said.items():
        parts = either.rows("gap_parts", code, sex).query("against == 'national'")
        (total,) = parts.query("by == 'all'").itertuples()
        if parts["years"].count() == 1:
            assert "is not split" in words
            continue
        assert len([label for label in labels if label.startswith("Ages")]) == 5
        assert ("Some parts are withheld" in words) == parts["years"].isna().any()
        if not total.beyond_chance:
            seen.add("chance")
            assert f"The gap of {size_of(total.years)} could be chance" in words
            assert not any(name_of(part) in words for part in parts.itertuples() if not part.beyond_chance)
            continue
        assert f"is {size_of(total.years)} {'lower' if total.years < 0 else 'higher'} than" in words
        for by in ("age", "cause"):
            adding = parts[(parts["by"] == by) & (parts["years"] * total.years > 0)]
            if adding.empty:
                continue
            largest = list(adding[adding["years"].abs() == adding["years"].abs().max()].itertuples())
            named = re.search(rf"Of the {by}s shown, .*? from (.*?\))(\.|, which)", words)[1]
            assert re.split(r", | and (?!over)", named) == [
                f"{name_of(part)} ({size_of(part.years)})" for part in largest
            ]
            doubted = " ".join(re.findall(r"The difference for (.*?) could be chance", words))
            for part in largest:
                seen.add(part.beyond_chance)
                assert (name_of(part) in doubted) != part.beyond_chance
    assert seen == {"chance", True, False}


def test_a_gap_just_under_a_half_is_not_rounded_up(browser, tmp_path):
    """To two decimals −2.249 is −2.25, which would round to 2.3."""
    results = results_of(
        even_country(2, 2, 9000), tmp_path, mortality={"gaps": True}, publish={"formats": ["html"]}
    )
    spec, frame = results.tables["gap_parts"].spec, results.tables["gap_parts"].frame
    years = np.select(
        [frame["by"] == "all", frame["age"] == 60, frame["age"] == 40], [-2.249, -0.849, -0.846]
    )
    results = results.with_tables([spec.of(frame.assign(years=years, beyond_chance=years != 0))])
    write_files(results, tmp_path)
    with opened(browser, tmp_path) as page:
        visit(page, "parent=P0")
        assert " ".join(page.locator("#national-gap .findings p").all_inner_texts()).endswith(
            "is 2.2 years lower than the figure for the nation. Of the ages shown, the largest part of the gap "
            "comes from ages 60 to 79 (0.8 years). A smaller but clear part comes from ages 40 to 59 (0.8 years)."
        )


def test_a_district_that_is_one_pool_has_one_account_and_no_ranks(page, exact):
    own, pool = exact.row("life_expectancy", "P2"), exact.row("life_expectancy", "I1")
    assert np.isnan(own.life_expectancy) and pool.pooled_with == "I2;I3"
    visit(page, "parent=P2")
    expect(page.locator("#caveats")).to_contain_text(
        f"That is for {own.first_year} to {own.last_year}. Over the longer period of {pool.first_year} to "
        f"{pool.last_year} there are enough, and the figure for the whole of District P2 is "
        f"{pool.life_expectancy:.1f} years."
    )
    expect(page.locator("#ranked .rank")).to_have_count(0)
    visit(page, "area=I1")
    expect(page.locator("#place")).to_contain_text("Its pool is the whole of District P2, so it has no rank")
    visit(page, "area=S1")
    rank = exact.row("comparisons", "S1")
    expect(page.locator("#place")).to_contain_text(
        f"The 2 wards of its pool rank joint {rank.rank:.0f} of {rank.ranked:.0f} wards"
    )


@pytest.mark.parametrize(
    ("table", "column", "where", "words"),
    [
        ("comparisons", "versus_parent", "#tally", ["higher", "similar", "lower"]),
        ("change", "verdict", "#change-tally", ["rose", "similar", "fell"]),
    ],
)
def test_a_tally_counts_a_pool_once(page, exact, table, column, where, words):
    assert exact.row("life_expectancy", "S1").pooled_with == "S2"
    codes = [code for code in SIZES["P1"] if code != "S2"]
    verdicts = [[exact.rows(table, code, sex)[column].iloc[0] for code in codes] for sex in SEXES]
    visit(page, "parent=P1")
    expect(page.locator(where)).to_contain_text("each pool is counted once")
    assert page.locator(f"{where} td").all_inner_texts()[:6] == [
        str(each.count(word)) for word in words for each in verdicts
    ]


def test_a_pooled_area_is_told_whether_it_is_the_small_one(page, exact):
    assert exact.row("life_expectancy", "Large").pooled_with == "Tiny"
    visit(page, "area=Large")
    expect(page.locator("#caveats")).to_contain_text(
        "Ward Large is large enough for a figure of its own. It shares one so that Ward Tiny, which would be too small"
    )
    visit(page, "area=Tiny")
    expect(page.locator("#caveats")).to_contain_text("Ward Tiny is too small for a figure of its own")


def test_each_longer_period_is_shown_once_beside_wider_figures_for_the_same_years(browser, either):
    own = either.rows("trend", "Long")
    periods = own.drop_duplicates("first_year")
    assert len(periods) < len(own)
    lines = [periods, *(either.rows("longer_trend", code) for code in ("P1", "national"))]
    lines = [line[line["last_year"] - line["first_year"] == 4] for line in lines]
    with opened(browser, either.folder) as page:
        visit(page, "area=Long")
        chart = page.locator("#trend-chart")
        expect(chart.locator("tbody th")).to_have_text(
            [f"{year} to {year + 4}" for year in range(1994, 1999)]
        )
        shown = [float(text) for text in chart.locator("td strong").all_text_contents()]
        assert shown == np.column_stack([line["life_expectancy"] for line in lines]).round(1).ravel().tolist()
        expect(chart.locator("svg[role=img] .own circle")).to_have_count(len(periods))
        expect(chart).to_contain_text("2000 is 1998 to 2002")
        first, last = lines[2]["life_expectancy"].iloc[[0, -1]]
        expect(page.locator("#change")).to_contain_text(f"{NATION} went from {first:.1f} to {last:.1f}.")
        expect(page.locator("#place")).to_contain_text(
            "is for 1998 to 2002. The others are for 2000 to 2002."
        )


def test_the_wider_figures_for_longer_periods_are_from_those_years_counts(exact):
    def summed(frame, name, areas, row):
        chosen = frame["area_code"].isin(areas) & frame["year"].between(row.first_year, row.last_year)
        frame = frame[chosen & (frame["sex"] == "female")]
        return np.bincount(np.searchsorted(AGES, frame["age"].clip(upper=85)), frame[name])

    land = exact.land
    for code, areas in (("P1", list(SIZES["P1"])), ("national", land.areas["area_code"])):
        rows = list(exact.rows("longer_trend", code, "female").itertuples())
        assert len(rows) >= 5
        for row in rows:
            rates = summed(land.deaths, "deaths", areas, row) / summed(
                land.population, "population", areas, row
            )
            assert row.life_expectancy == pytest.approx(reference.expectancy(AGES[:-1], rates))


def test_a_measure_with_no_trend_says_that_the_trend_is_at_birth(page, exact):
    expect(page.locator("#change")).not_to_contain_text("is not given over time")
    page.select_option("#measure", label="Life expectancy at age 65")
    expect(page.locator("#change")).to_contain_text(
        "“Life expectancy at age 65” is not given over time, so this section shows life expectancy at birth."
    )
    *_, latest = exact.rows("trend", "national").itertuples()
    expect(page.locator("#trend-chart td").last).to_contain_text(interval(latest)[:4])


def test_a_slope_that_chance_could_give_is_no_finding(browser, tmp_path):
    land = even_country(1, 20, 6000)
    land.areas["deprivation"] = range(20)
    steeper = land.deaths["area_code"].str[-2:].astype(int) / 20 * (land.deaths["sex"] == "female")
    sections = {"simulation": {"replicates": 0}, "publish": {"formats": ["html"]}}
    made = Published(scale_deaths(land, 1 + steeper), tmp_path, **sections)
    male, female = (made.row("inequality", "national", sex) for sex in SEXES)
    assert male.lower < 0 < male.upper and female.lower > 0
    with opened(browser, made.folder) as page:
        expect(page.locator("#main-points")).to_contain_text(
            f"higher in the least deprived areas than in the most deprived by {female.slope_index:.1f} years for "
            "females. There was no clear inequality between the most and least deprived areas for males"
        )
        expect(page.locator("#slopes")).to_contain_text("males: there is no clear inequality")
        page.get_by_label("Females").check()
        expect(page.locator("#slopes")).to_contain_text(f"inequality is {female.slope_index:.1f} years")


def test_a_withheld_figure_has_its_cause_unless_that_tells_of_a_small_count(browser, exact, protected):
    cause = "Very few people died at ages 85 and over"
    for made in (exact, protected):
        assert "implausible" in made.row("life_expectancy", "Old").flags
        with opened(browser, made.folder) as page:
            visit(page, "area=Old")
            expect(page.locator("#caveats")).to_contain_text(
                cause if made is exact else "too uncertain to trust"
            )
            assert (cause in page.content()) == (made is exact)


def test_no_reason_uses_a_statisticians_terms(page):
    reasons = page.evaluate("Object.values(JSON.parse(document.getElementById('data').textContent).flags)")
    jargon = (
        r"\bband|person-years|capped|plausible|Chiang|Monte Carlo|variance|finite|respondent|permitted|[{}]"
    )
    assert len(reasons) > 25
    assert [reason for reason in reasons if re.search(jargon, reason)] == []


def test_the_nation_is_called_by_its_name(page):
    for address in ("sex=female", "parent=P3", "area=Long", "area=W30"):
        visit(page, address)
        expect(page.locator("#place")).to_contain_text(NATION)
        assert re.findall(r".{0,30}\bnation(?:al)?\b.{0,20}", page.inner_text("main"), re.IGNORECASE) == []


def test_the_notes_on_chance_count_a_pool_once(page, exact):
    areas = exact.tables["life_expectancy"].query("level == 'area'").dropna(subset="life_expectancy")
    figures = areas[~areas["flags"].str.contains("doubtful_input")].drop_duplicates(["unit_code", "sex"])
    verdicts = figures.merge(exact.tables["comparisons"], on=["level", "area_code", "sex"])["versus_nation"]
    higher, lower = ((verdicts == word).sum() for word in ("higher", "lower"))
    expect(page.locator("#notes")).to_contain_text(
        f"Of {len(figures)} ward figures compared with that for {NATION}, {higher} came out higher and {lower} lower."
    )
