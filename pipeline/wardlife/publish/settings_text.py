"""List the settings of the method that a release used, for the report and the workbook."""

import json
import re
from typing import Any, NamedTuple

from wardlife.config import Config
from wardlife.core.language import _
from wardlife.release.results import Results

# `input` and `execution` only describe the office's files and machines.
_PUBLIC_SECTIONS = (
    "period",
    "method",
    "aggregation",
    "simulation",
    "models",
    "trend",
    "mortality",
    "population_error",
)
_LINK = re.compile(r"\[([^]]+)\]\([^)]+\)")


class PublishedSetting(NamedTuple):
    """One configuration key as the workbook and the report list it, with its value and its description."""

    key: str
    value: str
    description: str


def published_settings(results: Results) -> list[PublishedSetting]:
    """List the value and description of every setting of the method that had a bearing on a release."""
    unused, descriptions = _unused(results), setting_descriptions()
    return [
        PublishedSetting(name, json.dumps(value, ensure_ascii=False), _(descriptions[name]))
        for section in _PUBLIC_SECTIONS
        for key, value in getattr(results.config, section).model_dump(mode="json").items()
        if value not in (None, [], {})
        and section not in unused
        and (name := f"{section}.{key}") not in unused
    ]


def _unused(results: Results) -> set[str]:
    """Return the sections and keys that other settings, or the input, leave with no effect."""
    config, method = results.config, results.config.method
    is_plain = method.estimator == "plain"
    is_used = {
        "method.zero_deaths": is_plain,
        "method.open_band_rate": is_plain,
        "method.imputed_deaths": method.zero_deaths == "constant",
        "method.imputed_levels": method.zero_deaths == "two-level",
        "method.imputed_threshold": method.zero_deaths == "two-level",
        "method.care_home_threshold": "care_home_share" in results.geography.covariates,
        "aggregation.keep_units": results.comparison is not None,
        "models": bool(config.models.run),
        "mortality": bool(config.mortality.indicators or config.mortality.gaps),
        "population_error": config.population_error.is_counted,
    }
    return {name for name, used in is_used.items() if not used}


def setting_descriptions() -> dict[str, str]:
    """Return the description of every key that can be published, as plain text, by names such as `period.years`."""
    sections: dict[str, Any] = {name: Config.model_fields[name].annotation for name in _PUBLIC_SECTIONS}
    return {
        f"{name}.{key}": " ".join(_LINK.sub(r"\1", field.description).replace("`", "").split())
        for name, section in sections.items()
        for key, field in section.model_fields.items()
    }
