"""A new table needs only its declaration and its step: the run keeps every promise for it."""

import json

import pytest

from countries import country
from releases import QUICK, by_area, run
from wardlife.core.columns import FLAGS, KEY, Deaths, Figure
from wardlife.core.tables import Basis, Output, TableSpec
from wardlife.disclosure.rules import RoundFigures
from wardlife.indicators.step import OutputStep
from wardlife.production import compute


def add_crude_rates(monkeypatch, basis):
    columns = {"died": Deaths("Deaths."), "rate": Figure("Deaths per 1,000.", decimals=2), **FLAGS}
    spec = TableSpec(
        "crude", "Crude rates.", key=KEY, columns=columns, disclosure=RoundFigures(), basis=basis
    )

    def crude_rates(run):
        died, lived = run.pooled.mortality.deaths.sum(axis=1), run.pooled.mortality.person_years.sum(axis=1)
        return Output(
            (spec.of(run.rows.lay_out({"died": died, "rate": 1000 * died / lived}, run.pooled.flags)),)
        )

    monkeypatch.setattr(compute, "OUTPUTS", (*compute.OUTPUTS, OutputStep("find crude rates", crude_rates)))


@pytest.mark.parametrize("basis", Basis)
def test_it_is_rounded_protected_marked_described_and_verified(cli, tmp_path, monkeypatch, basis):
    add_crude_rates(monkeypatch, basis)
    land = country()
    land.deaths.loc[land.deaths.eval("area_code == 'B2' and sex == 'male' and year == 2000"), "deaths"] *= 4
    release = run(
        cli, land.write(tmp_path, publish={"smallest_count": 5, "formats": ["parquet", "csv"]}, **QUICK)
    )

    own = "area_code == 'A1' and sex == 'male' and 2000 <= year <= 2002"
    died, lived = land.deaths.query(own)["deaths"].sum(), land.population.query(own)["population"].sum()
    public, whole = by_area(release, "crude"), by_area(release, "internal/unprotected/crude")
    assert (public["rate"]["A1"], whole["died"]["A1"]) == (round(1000 * died / lived, 2), died)
    assert public["died"].isna().all()
    doubted = public["flags"].str.contains("doubtful_input")
    assert doubted[["A1", "B2"]].tolist() == [False, basis is Basis.PLACE]
    schema = json.loads((release / "crude.csv-metadata.json").read_text())["tableSchema"]
    assert (schema["primaryKey"], schema["columns"][4]["dc:description"]) == (list(KEY), "Deaths per 1,000.")
    assert cli("verify", release, "--recompute").status == 0
