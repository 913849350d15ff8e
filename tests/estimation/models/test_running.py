"""The rules that all models share, tried on a model that only repeats the direct estimate."""

import numpy as np
import pandas as pd
import pytest

from countries import country
from published import first_release
from wardlife.config import load_config
from wardlife.config.models import MODEL_NAMES
from wardlife.core.columns import Deaths, Label
from wardlife.core.errors import InputError
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.models import MODELS, model_runs
from wardlife.estimation.models.interface import Diagnostic, ModelFigures, ModelOutput


@pytest.fixture
def seen(monkeypatch):
    """Puts the plain model in place of every other, and collects what it is given."""
    inputs = []

    def plain(given):
        inputs.append(given)
        value = fit_tables(given.mortality, given.method).tables.life_expectancy[:, 0]
        value[np.repeat(given.geography.areas.codes == "B3", 2)] = 150
        diagnostics = (
            Diagnostic("bands", Label("Bands."), np.full(len(value), len(given.ages))),
            Diagnostic("infant_deaths", Deaths("Deaths under 1."), given.deaths[..., 0], internal=True),
        )
        flags = np.zeros(len(value), dtype=np.int64)
        return ModelOutput(ModelFigures(value, value - 1, value + 1, flags, diagnostics), notes=("A note.",))

    monkeypatch.setattr(model_runs, "load_model", lambda name: plain)
    return inputs


def run(data, folder, **sections):
    config = load_config(data.write(folder, simulation={"replicates": 0}, **sections))
    return first_release(config, 2001)


def test_withheld_areas_feed_no_fit_and_small_ones_get_a_figure(tmp_path, seen):
    data = country()
    data.deaths = data.deaths.query("not (area_code == 'B1' and year == 2001)")
    aggregation = {"exclude": ["A2"], "strategy": "none"}
    results = run(data, tmp_path, models={"run": ["hierarchical"]}, aggregation=aggregation)

    assert list(seen[0].geography.areas.codes) == ["A1", "A3", "A4", "A5", "B2", "B3"]
    own = data.deaths.query("area_code == 'A5' and 2000 <= year <= 2002")["deaths"].sum()
    assert seen[0].deaths[3].sum() == own
    males = results.tables["modelled"].frame.query("sex == 'male'").set_index("area_code")
    assert males["flags"].to_dict() == dict.fromkeys(males.index, "modelled") | {
        "A2": "modelled;excluded",
        "B1": "modelled;deaths_missing",
        "B3": "modelled;implausible",
    }
    for column in ("life_expectancy", "lower", "upper", "bands"):
        assert list(males.index[males[column].isna()]) == ["A2", "B1", "B3"]
    assert results.headline.query("area_code == 'A5'")["life_expectancy"].isna().all()


def test_models_share_a_table_and_keep_deaths_by_age_internal(tmp_path, seen):
    results = run(country(), tmp_path, models={"run": ["fines", "hierarchical", "fines"]})
    public, internal = results.tables["modelled"].frame, results.tables["internal/modelled"].frame
    key = ["level", "area_code", "sex", "model"]
    assert list(public) == [*key, "life_expectancy", "lower", "upper", "flags", "bands"]
    assert list(internal) == [*key, "infant_deaths"]
    assert list(public["model"]) == ["hierarchical", "fines"] * 16
    assert pd.api.types.is_integer_dtype(public["bands"])
    assert results.notes.count("A note.") == 1


def test_a_parent_that_is_excluded_leaves_the_fit(tmp_path, seen):
    run(country(), tmp_path, models={"run": ["hierarchical"]}, aggregation={"exclude": ["P1"]})
    assert list(seen[0].geography.parents.codes) == ["P2"]
    assert list(seen[0].geography.parents.place_of) == [0, 0, 0]


def test_an_unknown_model_is_refused_with_the_nearest_name(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'hierarchical'"):
        load_config(country().write(tmp_path, models={"run": ["hierachical"]}))


def test_the_configuration_names_every_model():
    assert tuple(MODELS) == MODEL_NAMES
