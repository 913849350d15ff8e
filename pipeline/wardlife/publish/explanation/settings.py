"""Write the release's settings, and the constants of its estimator, as named cells for the formulas to use."""

import json
from typing import Any

from wardlife.config import Method
from wardlife.config.population_error import PopulationError
from wardlife.config.publish import Publish
from wardlife.config.settings import Aggregation, Period
from wardlife.publish.explanation.formulas import Formula
from wardlife.publish.explanation.layout import PLAIN, Book, Sheet
from wardlife.publish.explanation.place import Place
from wardlife_kernels import calibration
from wardlife_kernels.open_band import SLOPE_SPREAD

Settings = dict[str, Formula]
"""The cell of each numeric setting and constant, by the name that it has in the workbook."""

_PAIRS = {
    "imputed_levels": ("imputed_level_small", "imputed_level_large"),
    "plausible_range": ("plausible_lowest", "plausible_highest"),
}
"""The names of the two cells of each setting that is a pair of numbers."""
_OTHER_KEYS = {
    "period": (Period, ("years", "max_years", "skip_years")),
    "aggregation": (Aggregation, ("strategy", "keep_units")),
    "publish": (Publish, ("smallest_count",)),
}
_CALIBRATION = {
    "prior_deaths": (
        calibration.PRIOR_DEATHS,
        "The deaths added to the open band, and to the level of mortality just below it.",
    ),
    "old_prior_deaths": (
        calibration.OLD_PRIOR_DEATHS,
        "The weight, in deaths, of the nation's level of mortality at old ages.",
    ),
    "young_prior_deaths": (
        calibration.YOUNG_PRIOR_DEATHS,
        "The weight, in deaths, of the old level in the young level.",
    ),
    "band_prior_deaths": (
        calibration.BAND_PRIOR_DEATHS,
        "The weight, in deaths, of the usual rate in each band's smoothed rate.",
    ),
}
_SCALED = {
    "slope_spread": (SLOPE_SPREAD, "The prior standard deviation of the slope of the log ratio on age.")
}


def write_settings(book: Book, place: Place) -> Settings:
    """Write the worksheet of settings, and return the cells that formulas may use."""
    sheet = Sheet(
        book,
        "Settings",
        "The release's settings",
        "Formulas use some of these numbers by name, as in =confidence. The other settings decided which formulas "
        "were written, so changing them here has no effect.",
        widths=(7,) * 4 + (16,) + (16,) * 7,
    )
    cells: Settings = {}

    def add(name: str, value: Any, description: str | None) -> None:
        note = place.labels.apply_to((description or "").replace("`", ""))
        if isinstance(value, int | float) and not isinstance(value, bool):
            cell = sheet.value(name, value, note, PLAIN)
            cells[name] = cell if "." in name else book.named(name, cell)
        else:
            text = value if isinstance(value, str) else "not set" if value is None else json.dumps(value)
            sheet.value(name, text, note)

    sheet.section("Method")
    for key, value in place.method.model_dump(mode="json").items():
        for name, each in zip(_PAIRS[key], value, strict=True) if key in _PAIRS else [(key, value)]:
            description = Method.model_fields[key].description
            add(name, each, f"From {key}. {description}" if key in _PAIRS else description)
    if place.population_error.is_counted:
        sheet.section("Error in the population")
        for key, value in place.population_error:
            add(key, value, PopulationError.model_fields[key].description)
    sheet.section("Years, pooling and confidentiality")
    for section, (model, keys) in _OTHER_KEYS.items():
        for key in keys:
            field = model.model_fields[key]  # type: ignore[attr-defined]
            add(f"{section}.{key}", place.setting(f"{section}.{key}"), field.description)
    calibrated, scaled = place.method.estimator == "calibrated", place.method.open_band_rate == "scaled"
    if calibrated or scaled:
        sheet.section("Constants of the estimator")
        for name, (value, description) in (_CALIBRATION if calibrated else _SCALED).items():
            add(name, value, description)
    return cells
