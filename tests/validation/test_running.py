import numpy as np
import pandas as pd
import pytest

from validation.__main__ import PUBLISHED_SOURCES, main, validate
from validation.agreement import Agreement, PublishedSource
from validation.examples import PHE_LIFE_TABLE

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("ours", "options", "verdict", "status"),
    [
        ([80.05, 69.95], {}, "agrees", 0),
        ([80.05, 69.8], {}, "FAILED", 1),
        ([80.05, np.nan], {}, "FAILED", 1),
        ([80.05, 69.8], {"known_gap": 0.3}, "differs", 0),
        ([80.05, 69.6], {"known_gap": 0.3}, "FAILED", 1),
        ([80.075, 70], {"unit": "%"}, "agrees", 0),
        ([80, 70.075], {"unit": "%"}, "FAILED", 1),
    ],
)
def test_a_figure_outside_its_tolerance_fails(tmp_path, capsys, ours, options, verdict, status):
    comparison = Agreement("Two towns", ["A", "B"], ours, [80, 70], 0.1, **options)
    assert validate([PublishedSource("Towns", (), "", lambda _: [comparison])], tmp_path) == status
    printed = capsys.readouterr().out
    assert f"{verdict:<9}Two towns" in printed
    assert status == 0 or f"B: ours {ours[1]:g}, published 70" in printed


def test_comparing_nothing_is_a_failure(tmp_path):
    assert (
        validate([PublishedSource("Towns", (), "", lambda _: [Agreement("None", [], [], [], 1)])], tmp_path)
        == 1
    )


@pytest.mark.parametrize(("ci", "status"), [("", 0), ("true", 1)])
def test_without_the_data_it_says_what_it_skipped_and_who_keeps_it(tmp_path, monkeypatch, capsys, ci, status):
    monkeypatch.setenv("WARDLIFE_TEST_DATA", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    assert main([]) == status
    printed = capsys.readouterr().out
    assert all(each.title in printed and each.publisher in printed for each in PUBLISHED_SOURCES)
    assert printed.count("SKIPPED") == len(PUBLISHED_SOURCES)
    assert "agree" not in printed


@pytest.mark.parametrize("source", PUBLISHED_SOURCES, ids=lambda source: source.title)
def test_published_figures_are_within_their_limits(shared, source):
    assert validate([source], shared) == 0


def test_one_more_infant_death_fails_the_published_life_table(shared, tmp_path, capsys):
    (name,) = PHE_LIFE_TABLE.files
    table = pd.read_csv(shared / name)
    table.loc[0, "deaths"] += 1
    (tmp_path / name).parent.mkdir()
    table.to_csv(tmp_path / name, index=False)
    assert validate([PHE_LIFE_TABLE], tmp_path) == 1
    assert "19 of 20 within" in capsys.readouterr().out
