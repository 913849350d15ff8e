"""The report's section on quality. Each claim is set against the public Parquet tables."""

import html
import re
import shutil

import pandas as pd
import pytest

from countries import country
from pseudo_language import pseudo_settings, unmarked_words
from published import lose_deaths
from releases import run, scale, table
from wardlife.core.doubts import Doubt
from wardlife.core.flags import WITHHOLDING
from wardlife.publish.quality.accepted import DESCRIPTIONS
from wardlife.publish.quality.figures import REASONS

pytestmark = pytest.mark.slow

SIZES = {
    "P1": {"A1": 9000, "A2": 4000, "A3": 1300, "A4": 700, "A5": 600, "A6": 5000},
    "P2": {"B1": 30000, "B2": 6000, "B3": 2500},
    "P3": {"C1": 100},
}
PROTECTIONS = {
    "none": {},
    "withhold": {"smallest_count": 80},
    "noise": {"smallest_count": 80, "protection": "noise", "secret": "secret.txt"},
}


def write(land, folder, publish=(), **sections):
    (folder / "secret.txt").write_text("0123456789abcdef" * 2)
    sections = {"simulation": {"replicates": 0}, "geography": {"area_label": "ward"}} | sections
    return land.write(folder, publish={"formats": ["html"], **dict(publish)}, **sections)


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def topic(release, name):
    """Return the text of one part of the section, and the rows of its table by their headings."""
    page = (release / "report.html").read_text(encoding="utf-8")
    markup = re.search(rf'id="quality-{name}">(.*?)(<div class="topic"|</section>)', page, re.DOTALL)[1]
    rows = [re.findall(r"<t[hd][^>]*>(.*?)</t", row) for row in re.findall(r'<th scope="row">.*', markup)]
    return plain(markup), {plain(first): others for first, *others in rows}


def assert_sizes(cells, values):
    shown = [0.0 if each == "under 0.1" else float(each) for each in cells]
    assert shown == pytest.approx(values, abs=0.05001)


@pytest.mark.parametrize("protection", PROTECTIONS)
def test_coverage_withholding_and_widths_are_those_of_the_public_tables(cli, tmp_path, protection):
    land = lose_deaths(country(SIZES), "B2")
    land.areas["region"] = ["South", "North"] * 5
    sections = {
        "aggregation": {"exclude": ["A6"]},
        "geography": {"area_label": "ward", "levels": {"region": "region"}},
        "simulation": {"replicates": 0, "quantities": ["life_expectancy:65"]},
    }
    release = run(cli, write(land, tmp_path, PROTECTIONS[protection], **sections))
    rows = table(release)
    areas, figures = rows[rows["level"] == "area"], rows.drop_duplicates(["level", "unit_code", "sex"])

    text, _ = topic(release, "coverage")
    assert "covers 10 wards, 3 districts and 2 regions." in text
    for row in rows[rows["level"] == "national"].itertuples():
        people = land.population.query(f"sex == '{row.sex}' and year == 2001")["population"].sum()
        counts = f"{row.deaths:,.0f} deaths in 2000 to 2002, in an average population of {people:,.0f}."
        assert f"For {row.sex}s, it counts {counts}" in text
    pooled = areas[areas["pooled_with"] != ""]
    assert pooled["unit_code"].nunique() == 1
    assert f"1 pool, in which {len(pooled) // 2} wards" in text
    longer = areas[(areas["first_year"] < 2000) & areas["life_expectancy"].notna()]
    assert re.search(
        rf"1999 to 2003, are used for {longer['area_code'].nunique()} wards?\. That includes", text
    )

    text, reasons = topic(release, "withheld")
    withheld = figures[figures["life_expectancy"].isna()]
    assert (
        f"Of the {len(figures)} figures for life expectancy at birth, {len(withheld)} are withheld." in text
    )
    at_65 = table(release, "quantities").query("age == 65").merge(figures[["level", "area_code", "sex"]])
    groups = (
        withheld.query("level == 'area'"),
        withheld.query("level != 'area'"),
        at_65[at_65["value"].isna()],
    )
    expected = {
        REASONS[flag]: [str(each["flags"].str.contains(flag.label).sum()) for each in groups]
        for flag in WITHHOLDING
    }
    assert reasons == {reason: counts for reason, counts in expected.items() if counts != ["0"] * 3}
    assert len(reasons) >= 3
    hidden = re.search(r"number of deaths is withheld for (\d+) ", text)
    assert (int(hidden[1]) if hidden else 0) == figures["deaths"].isna().sum()
    assert bool(hidden) == (protection != "none")
    assert ("slightly altered" in text) == (protection == "noise")

    text, widths = topic(release, "intervals")
    names = {"area": "Wards", "parent": "Districts", "region": "Regions", "national": "The nation"}
    assert len(widths) == 8 and "but not for any error in the population" in text
    for (level, sex), each in figures.dropna(subset="lower").groupby(["level", "sex"]):
        width = each["upper"] - each["lower"]
        assert_sizes(widths[f"{names[level]}, {sex}s"], [width.min(), width.median(), width.max()])
    assert "No earlier release" in topic(release, "revisions")[0]


def test_a_withheld_pool_is_counted_once(cli, tmp_path):
    land = country({"P1": {"A1": 90000, "A2": 700, "A3": 600}})
    release = run(cli, write(land, tmp_path, {"smallest_count": 200}))
    assert table(release)["life_expectancy"].isna().sum() == 4
    assert topic(release, "withheld")[1] == {"It is withheld to protect confidentiality.": ["2", "0", "2"]}
    assert "Of the 6 figures" in topic(release, "withheld")[0]


def test_only_public_revisions_are_listed_and_each_once(cli, tmp_path):
    land, year = country({"P1": {"A1": 40000, "A2": 30000}, "P2": {"B1": 50000}}), tmp_path / "out" / "2001"

    def release(area=None, factor=1, *, approved=True, **publish):
        scale(land.population, area, factor)
        made = run(cli, write(land, tmp_path, {"approval": True, "date": "2027-03-01", **publish}))
        assert not approved or cli("approve", made, "--by", "Ana").status == 0
        return made

    def assert_row(cells, old, new):
        before, after = (table(year / name)["life_expectancy"] for name in (old, new))
        changes = (after - before)[after.round(1) != before.round(1)].abs()
        assert cells[0] == f"{len(changes)} of 12"
        assert_sizes(cells[1:], [changes.median(), changes.max()])

    release()
    release("A1", 1.1)
    text, rows = topic(release(title="Only the title"), "revisions")
    assert list(rows) == ["Revision 1, 1 March 2027"] and "changes no figure" in text
    release("B1", 1.3, approved=False)
    text, rows = topic(release("B1", 0.8, approved=False), "revisions")
    assert list(rows) == ["Revision 1, 1 March 2027", "This release"] and "not listed" not in text
    assert_row(rows["Revision 1, 1 March 2027"], "r001", "r002")
    assert_row(rows["This release"], "r003", "r005")

    # The release that kept the revision still has its size.
    (year / "r002" / "revisions.parquet").write_bytes(b"damaged")
    shutil.rmtree(year / "r005")
    text, rows = topic(release("A2", 1.05, approved=False), "revisions")
    assert_row(rows["Revision 2, 1 March 2027"], "r001", "r002")
    assert "Some earlier revisions are not listed" in text


def with_jumps():
    land = country({"P1": {"A1": 9000, "A2": 8000}, "P2": {"B1": 12000, "B2": 7000}})
    people = land.population
    people.loc[people["area_code"].isin(["A1", "A2", "B1"]) & (people["year"] == 2002), "population"] *= 1.6
    return land


ACCEPT = [
    {"warning": "population_jump:A1", "reason": "A new <b>barracks</b>", "by": "Siân"},
    "population_jump:A2",
    "population_jump:B2",
    {"warning": "stray_year", "reason": "Never given"},
]


def test_an_accepted_warning_has_its_place_and_reason_and_none_of_its_numbers(cli, tmp_path):
    release = run(cli, write(with_jumps(), tmp_path, {"smallest_count": 5}, checks={"accept": ACCEPT}))
    text, _ = topic(release, "warnings")
    doubted = table(release)["flags"].str.contains("doubtful_input").sum()
    jump = "The population changed sharply from one year to the next."
    assert text.endswith(
        f"{jump} Accepted for Ward A1 (ward). Reason: A new <b>barracks</b> Accepted by: Siân "
        f"{jump} Accepted for Ward A2 (ward). No reason was recorded."
    )
    assert re.findall(r"\b\d+\b", text) == [str(doubted)]


def test_every_reason_and_warning_has_words_that_tell_of_no_count():
    assert (set(REASONS), set(DESCRIPTIONS)) == (set(WITHHOLDING), set(Doubt))
    texts = pd.Series([*REASONS.values(), *DESCRIPTIONS.values()])
    assert not texts.str.contains(r"(?i)\d|nobody|none|zero|died|(?:no|few|a|one) deaths?\b").any()


def test_the_section_is_translated(cli, tmp_path):
    land, publish = with_jumps(), PROTECTIONS["noise"] | pseudo_settings(tmp_path)
    for _ in range(3):
        sections = {"checks": {"accept": ACCEPT}, "aggregation": {"exclude": ["B2"]}}
        release = run(cli, write(land, tmp_path, publish, **sections))
        scale(land.population, "A1", 1.1)
    parts = [topic(release, name) for name in ("coverage", "withheld", "intervals", "revisions", "warnings")]
    text = " ".join(text for text, _ in parts)
    assert unmarked_words(text, ["Ward", "A new <b>barracks</b>", "Siân"]) == []
    assert re.search(r"\d,\d\b", text) and not re.search(r"\d\.\d", text)
