"""Deaths by cause, however they are saved, must add up to the cube and to what the file says."""

import numpy as np
import pandas as pd
import pytest

from causes import BY_CAUSE, CAUSES, with_causes, with_total
from wardlife.core.windows import Window

GAPS = {"gaps": True}
STANDARD = Window(2000, 2002)


@pytest.fixture
def office(office):
    office.plain, office.deaths = office.deaths, with_causes(office.deaths)
    return office


def read(office, deaths=BY_CAUSE["deaths"], mortality=GAPS, input=None, **sections):
    inputs = office.read(input={"deaths": deaths} | (input or {}), mortality=mortality, **sections)
    for window, by_cause in inputs.causes.deaths.items():
        np.testing.assert_allclose(by_cause.sum(axis=0), inputs.counts.over(window)[0], atol=1e-9)
    return inputs


def refusal(office, deaths=BY_CAUSE["deaths"], mortality=GAPS, **sections):
    return office.refusal(input={"deaths": deaths}, mortality=mortality, **sections)


def totals(inputs):
    return dict(zip(inputs.causes.names, inputs.causes.deaths[STANDARD].sum(axis=(1, 2, 3)), strict=True))


def in_standard(deaths):
    return deaths.query("2000 <= year <= 2002").groupby("cause")["deaths"].sum().to_dict()


def assert_as_written(office, inputs, deaths):
    assert inputs.causes.names == CAUSES
    for window, by_cause in inputs.causes.deaths.items():
        for name, ours in zip(CAUSES, by_cause, strict=True):
            own = deaths[(deaths["cause"] == name) & deaths["year"].isin(window.years)]
            whole = pd.concat([office.plain.assign(deaths=0), own.drop(columns="cause")])
            np.testing.assert_allclose(ours, office.cube(whole).sum(axis=2))


def saved_as(office, form):
    deaths = office.deaths
    if form.endswith("with a total"):
        deaths = with_total(deaths, "A00-Y89" if "codes" in form else "All causes")
    if form.startswith("parquet"):
        office.deaths = deaths.rename(columns={"cause": "Chapter"})
        return {"path": "deaths.parquet", "cause": "Chapter"}
    if form.startswith("folders"):
        for name, rows in deaths.groupby("cause"):
            office.save(f"d/cause={name}/part.csv", rows.drop(columns="cause"))
        return {"path": "d", "cause": "cause"}
    if form.startswith("another file"):
        only_totals = office.save("totals.csv", deaths.query("cause == 'All causes'"))
        return [BY_CAUSE["deaths"], {"path": only_totals, "cause": "cause"}]
    if form == "a file for each sex":
        files = [office.save(f"{sex}.csv", rows) for sex, rows in deaths.groupby("sex")]
        return {"path": files, "cause": "cause"}
    if form == "one row per death":
        each = deaths.loc[deaths.index.repeat(deaths["deaths"])].drop(columns="deaths")
        return {"path": office.save("d.csv", each), "cause": "cause", "one_row_per_death": True}
    if form == "ages across":
        deaths = deaths.pivot_table("deaths", ["area_code", "sex", "year", "cause"], "age", "sum", 0)
        deaths = deaths.rename(columns=office.band).reset_index()
    return {"path": office.save("d.csv", deaths), "cause": "cause"}


@pytest.mark.parametrize(
    "form",
    [
        "parquet",
        "parquet with a total",
        "parquet of codes with a total",
        "csv with a total",
        "folders with a total",
        "another file with a total",
        "a file for each sex",
        "one row per death",
        "ages across",
    ],
)
def test_each_cause_is_read_as_it_was_written(office, form):
    written = office.deaths
    assert_as_written(office, read(office, saved_as(office, form)), written)


def test_they_are_not_kept_unless_a_figure_uses_them(office):
    inputs = office.read(input=BY_CAUSE)
    assert inputs.causes is None
    np.testing.assert_array_equal(inputs.counts.deaths, office.cube(office.plain))


@pytest.mark.parametrize("name", ["deaths.parquet", "d.csv"])
def test_totals_and_repeats_that_would_be_counted_twice_are_refused(office, name):
    written = office.deaths

    def refused(deaths):
        office.deaths = deaths
        office.save("d.csv", deaths)
        return refusal(office, {"path": name, "cause": "cause"})

    wrong = with_total(written)
    wrong.loc[wrong.eval("cause == 'All causes' and year == 2001 and age == 70"), "deaths"] += 2
    assert "do not add up to 'All causes'" in refused(wrong)
    nearly = with_total(written, "Every one")
    nearly.loc[nearly.eval("cause == 'Every one' and age == 70"), "deaths"] += 1
    assert "'Every one' in cause equals the rest" in refused(nearly)
    assert "and the same cause" in refused(pd.concat([written, written.query("year == 2001").head(1)]))
    nested = written.replace({"Cancer": "Neoplasms (C00-D48)", "Rare": "C33-C34"})
    assert "'C33-C34' and 'Neoplasms (C00-D48)'" in refused(nested)


def test_years_without_causes_serve_a_trend_but_not_the_release(office):
    office.deaths = office.deaths.query("year > 1999")
    sources = [BY_CAUSE["deaths"], office.save("old.csv", office.plain.query("year == 1999"))]
    assert "deaths of 1999 have only a total" in (message := refusal(office, sources))
    assert "set max_years = 3" in message
    inputs = read(office, sources, period={"max_years": 3}, trend={"first_year": 2000})
    assert inputs.series.counts.years[0] == 1999
    assert_as_written(office, inputs, office.deaths)


def test_a_pooled_period_is_shared_out_with_its_causes(office):
    written = office.deaths.query("2000 <= year <= 2002")
    key = ["area_code", "sex", "year", "age", "cause"]
    office.deaths = with_total(written.assign(year="2000-2002").groupby(key, as_index=False).sum())
    assert_as_written(office, read(office), written)


def test_a_lookup_carries_each_cause(office):
    written = office.deaths
    old = written.eval("area_code in ('A1', 'A2') and year < 2002")
    key = ["area_code", "sex", "year", "age", "cause"]
    office.deaths = (
        written.assign(area_code=written["area_code"].mask(old, "OLD")).groupby(key, as_index=False).sum()
    )
    lookup = office.save("lookup.csv", "old_code,new_code,share\nOLD,A1,0.8\nOLD,A2,0.2\n")
    inputs = read(office, input={"lookup": lookup}, period={"max_years": 3}, trend={"first_year": 2000})
    heart = (
        office.deaths.query("cause == 'Heart' and 2000 <= year <= 2002").groupby("area_code")["deaths"].sum()
    )
    assert inputs.causes.deaths[STANDARD][1, 1].sum() == pytest.approx(0.2 * heart["OLD"] + heart["A2"])


@pytest.mark.parametrize("choice", ["spread", "drop"])
def test_deaths_of_unknown_age_sex_or_area_keep_their_cause(office, choice):
    written = office.deaths
    unknown = [
        ("A2", "male", 2001, "unknown", "Injury", 7),
        ("B1", "unknown", 2002, "50", "Rare", 3),
        ("nowhere", "female", 2000, "60", "Heart", 5),
        ("nowhere", "unknown", 2001, "unknown", "Cancer", 2),
        ("A1", "male", 1999, "unknown", "Rare", 4),
    ]
    office.deaths = pd.concat([written.astype({"age": str}), pd.DataFrame(unknown, columns=written.columns)])
    settings = BY_CAUSE["deaths"] | {f"unknown_{key}": choice for key in ("age", "sex", "area")}
    sections = {
        "method": {"sexes": ["male", "female"]},
        "period": {"max_years": 3},
        "trend": {"first_year": 2000},
    }
    inputs = read(office, settings, **sections)
    assert totals(inputs) == pytest.approx(in_standard(office.deaths if choice == "spread" else written))


@pytest.mark.parametrize(
    ("labels", "groups", "names"),
    [
        (
            ("C34.9", "i219", "X59", "D50"),
            {},
            ("Neoplasms", "Circulatory diseases", "External causes", "Blood and immune diseases"),
        ),
        (
            ("C34 Lung", "D48", "I10X", ""),
            {},
            ("Neoplasms", "Neoplasms", "Circulatory diseases", "Not stated"),
        ),
        (
            ("C34", "C97", "Y87.0", "Y87.1"),
            {"Cancer": "C00-C97", "Suicide": ["X60-X84", "Y87.0"]},
            ("Cancer", "Cancer", "Suicide", "Other"),
        ),
        (("Lung (C34)", "I20-I25", "I60-I69", "Rest"), {}, None),
        (("C01", "C02", "C03", "C04"), {}, None),
        (("B12 deficiency", "Heart", "=1+1", "All other causes"), {}, None),
        (("Heart", "heart", "01", "02"), {}, ("Heart", "Heart", "01", "02")),
    ],
)
def test_codes_are_grouped_and_other_labels_are_kept(office, labels, groups, names):
    office.deaths = with_causes(office.plain, labels)
    expected = in_standard(with_causes(office.plain, names or labels))
    assert totals(read(office, mortality=GAPS | {"causes": groups})) == expected


def test_labels_join_causes(office):
    settings = BY_CAUSE["deaths"] | {"labels": {"cause": {"Rare": "Injury"}}}
    assert totals(read(office, settings)) == in_standard(office.deaths.replace({"Rare": "Injury"}))


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"Cancer": "C00-C97", "Lung": "C33-C34"}, "C00-C97 (Cancer) overlaps C33-C34 (Lung)"),
        ({"Cancer": "C97-C00"}, "'C97-C00' is not an ICD-10 code or a rising range"),
        ({"All": "A00-Y89"}, "a name other than 'all'"),
        ({"Lower lobe": "C34.3"}, "'C34' is partly in Lower lobe"),
    ],
)
def test_groups_that_cannot_be_right_are_refused(office, groups, message):
    office.deaths = with_causes(office.plain, ("C34", "I21", "X59", "D50"))
    assert message in refusal(office, mortality=GAPS | {"causes": groups})


def test_groups_need_codes_and_a_column_must_exist(office):
    groups = GAPS | {"causes": {"Cancer": "C00-C97"}}
    assert "but its causes are Cancer, Heart" in refusal(office, mortality=groups)
    assert "mortality.causes needs the column" in refusal(office, "deaths.parquet", groups)
    assert "has no one column 'icd'" in refusal(office, {"path": "deaths.parquet", "cause": "icd"})
