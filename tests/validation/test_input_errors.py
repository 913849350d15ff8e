import numpy as np
import pytest

from countries import write_config
from validation.input_errors import trials
from validation.input_errors.injectors import INJECTORS
from validation.input_errors.report import COUNTRIES, StudiedCountry, study_input_errors
from validation.input_errors.trials import flagged_and_withheld, unpooled_config, with_injected_error
from wardlife.config import load_config
from wardlife.inputs import read_inputs


def test_each_kind_changes_a_copy_of_the_counts(shared):
    correct = read_inputs(unpooled_config(shared / "sweden", shared / "sweden/areas.csv", 90), 2016).counts
    before = correct.deaths.copy(), correct.population.copy()
    for kind, (_, extents) in INJECTORS.items():
        counts = with_injected_error(correct, kind, extents[0], np.random.default_rng(0))
        assert not np.array_equal((counts.deaths, counts.population), before), kind
    assert np.array_equal((correct.deaths, correct.population), before)


def test_the_study_fails_when_the_checks_see_nothing(shared, monkeypatch):
    monkeypatch.setattr(trials, "_run_checks", lambda counts, *_: np.zeros(counts.deaths.shape[:2], bool))
    text_blocks, met = study_input_errors(shared, [StudiedCountry("scotland", 90, [2017], 2017, 1)])
    assert (met, text_blocks[0].table.rows[-1][2:]) == (False, ("0.0%", "0.0%"))


@pytest.mark.slow
def test_sound_data_is_quiet(shared):
    for country in COUNTRIES:
        config = unpooled_config(
            shared / country.folder, shared / country.folder / "areas.csv", country.open_age
        )
        for year in {country.clean_years[0], country.clean_years[-2]}:
            assert flagged_and_withheld(config, year)[0].mean() < 0.01


def test_portugals_2014_is_a_fault_of_that_year_in_small_municipalities(shared, tmp_path):
    inputs = read_inputs(load_config(write_config(tmp_path, shared / "portugal")), 2014)
    first = inputs.warnings[0]
    assert (first.doubt.label, "people), 2014, ages 0-74" in first.examples[0]) == ("incomplete_year", True)
    assert first.examples[0].startswith("the smallest fifth of the areas")
    by_size = np.argsort(inputs.counts.population.sum(axis=(1, 2, 3)))
    doubted = inputs.counts.doubted_in(inputs.windows.standard).all(axis=1)[by_size]
    assert (doubted[:70].all(), doubted[-30:].any()) == (True, False)
