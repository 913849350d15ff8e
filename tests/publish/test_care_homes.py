"""Readers are told what the care-home model estimates, and nothing that is true only of smoothing models."""

import re

import openpyxl
import pytest

from browsing import opened, visit
from countries import country
from published import results_of, table
from wardlife.core.language import speaking
from wardlife.publish.files import write_files
from wardlife.publish.method_text import method_text
from wardlife.publish.wording import release_languages
from workbooks import frame_of, sheet_titled, text_above

pytestmark = pytest.mark.slow

WHAT_IT_IS = "if the ward had the same share of care-home residents at each age as the nation"
OF_OTHER_MODELS = re.compile(
    "nearer the truth|steadier|moves by chance|rank (wards|areas)|fitted ones|for research"
)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder, land = tmp_path_factory.mktemp("homes"), country()
    land.areas["care_home_share"] = [0.03, 0, 0.01, 0.002, 0, 0.004, 0.012, 0]
    sections = {"publish": {"formats": ["html", "xlsx"]}, "geography": {"area_label": "ward"}}
    results = results_of(land, folder, models={"run": ["care-homes"]}, trend={"first_year": 2000}, **sections)
    write_files(results, folder)
    return results, folder


def test_the_method_and_the_workbook_say_what_it_is(release):
    results, folder = release
    sheet = sheet_titled(openpyxl.load_workbook(folder / "tables.xlsx"), "allowing for care homes")
    with speaking(release_languages(results)[0]):
        method = method_text(results)["Modelled figures"]
    for text in (method, text_above(sheet)):
        assert WHAT_IT_IS in text
        assert not OF_OTHER_MODELS.search(text)
    assert not [heading for heading in frame_of(sheet) if re.search("rank|compared", heading)]


def test_the_report_says_why_the_two_figures_differ(browser, release):
    results, folder = release
    official, modelled = (
        table(results, name).loc[("A1", "male"), "life_expectancy"]
        for name in ("life_expectancy", "modelled")
    )
    with opened(browser, folder) as page:
        visit(page, "area=A1")
        page.get_by_role("link", name="Show the modelled figures").click()
        page.get_by_role("link", name="Show the official figures").wait_for()
        text = page.locator("#place").inner_text()
    assert f"The official figure is {official:.1f}. The modelled figure is {modelled:.1f}." in text
    assert WHAT_IT_IS in text
    assert not OF_OTHER_MODELS.search(text)
    assert "It ranks" not in text
