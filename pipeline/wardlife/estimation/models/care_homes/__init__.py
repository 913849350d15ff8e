"""The care-home model, which estimates each area's life expectancy as if it had the nation's share of residents.

Frail people move into care homes and die there, which lowers the life expectancy of the areas that have the homes.
This model takes that effect out of each area's person-years, and then builds the usual life table. It smooths nothing,
so its figure has all the chance of the official one, and it needs as large an area.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.config.method import Method
from wardlife.config.models import CARE_HOME_MODEL, CARE_HOME_SHARE
from wardlife.core.columns import BAND, SEX, STATISTIC_LIMITS, Uncertainty, statistic
from wardlife.core.counts import rates_of
from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem
from wardlife.core.flags import Flag
from wardlife.core.language import message
from wardlife.core.pooled import Mortality
from wardlife.core.tables import Basis, TableSpec
from wardlife.disclosure.rules import OmitIfNationHasSmallBand
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.models.care_homes.residents import checked_shares, profile_of, residents_by_band
from wardlife.estimation.models.care_homes.risks import (
    Risks,
    fit_risks,
    mortality_level,
    residents_share_of_deaths,
)
from wardlife.estimation.models.hierarchical.preparation import (
    STANDARD_ERROR,
    failure_warnings,
    sex_groups,
    unfittable_flags,
)
from wardlife.estimation.models.interface import Diagnostic, ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Floats
from wardlife_kernels.selection import normal_quantile

NOTE = message(
    "The {model} model estimates each {area}'s life expectancy as it would be with the same share of care-home "
    "residents at each age as {nation}. It answers a different question from the official figure, and is no more "
    "precise.",
    model=CARE_HOME_MODEL,
)
RISKS = TableSpec(
    "care_home_risks",
    f"What the {CARE_HOME_MODEL} model learned by comparing areas. Residents' ages are assumed and not counted, so a "
    "band's share and risk can be wrong in opposite directions.",
    key=SEX | BAND,
    columns={
        "national_share": statistic(
            "The share of the band taken to live in care homes, in the areas fitted."
        ),
        "relative_risk": statistic("The residents' death rate, over that of other people in the band."),
        **STATISTIC_LIMITS,
        "frailty_spread": statistic(
            "The standard deviation among areas of their residents' death rates, as a share of the mean. It includes "
            f"the effect of errors in `{CARE_HOME_SHARE}`, and is the same at all ages."
        ),
    },
    disclosure=OmitIfNationHasSmallBand(),
    basis=Basis.OTHER,
)
_MODEL = f"the {CARE_HOME_MODEL} model"
_SMALL_CHANGE = 0.01


@dataclass(frozen=True)
class _Adjustment:
    """The allowance for care homes in sexes that are fitted together. A cell is a sex and a band with residents."""

    cells: Bools
    """Which sexes and age bands are cells, as sex × age band."""
    in_homes: Floats
    """The share of people in care homes, as area × cell."""
    national: Floats
    """That share in each cell of all the fitted areas together."""
    risks: Risks

    @property
    def factors(self) -> Floats:
        """The factors on person-years that give the death rates at the nation's share, as area × sex × age band."""
        factors, excess = np.ones((len(self.in_homes), *self.cells.shape)), self.risks.excess
        # Life expectancy follows the log of a rate, whose mean is lowered by frailty that varies around 1.
        spread = self.risks.frailty_variance * residents_share_of_deaths(self.in_homes, excess) ** 2
        factors[:, self.cells] = (
            (1 + self.in_homes * excess) / (1 + self.national * excess) / np.sqrt(1 + spread)
        )
        return factors

    def variance(self, slopes: Floats) -> Floats:
        """Return the variance that the allowance adds to life expectancy, as area × sex.

        It comes from the unknown frailty of the area's own homes, and from error in the fitted risks. `slopes` is the
        derivative of life expectancy with respect to the log of each death rate, as sex × age band.
        """
        risks, here, national = self.risks, self.in_homes, self.national
        by_cell = (np.eye(len(slopes))[:, :, None] * slopes)[:, self.cells]
        by_frailty = np.einsum("sc,ac->as", by_cell, residents_share_of_deaths(here, risks.excess))
        log_factor_slopes = here / (1 + here * risks.excess) - national / (1 + national * risks.excess)
        by_excess = by_cell * log_factor_slopes[:, None]
        from_excess = (np.einsum("asc,cd->asd", by_excess, risks.covariance) * by_excess).sum(axis=2)
        return risks.frailty_variance * by_frailty**2 + from_excess


def fit_care_homes(given: ModelInput) -> ModelOutput:
    """Estimate each area's life expectancy at the nation's share of care-home residents, with a table of their risks.

    Every area informs the risks, but one that is under the minimum size on its own counts gets no figure.
    """
    share, usable = checked_shares(given)
    # The interval counts the variance of every band, whichever the official limits leave out.
    method = given.method.with_every_variance()
    if method.life_table == "chiang-1":
        method = method.model_copy(update={"life_table": "chiang-2"})
    sex_flags, slopes = unfittable_flags(given), _expectancy_slopes(given, method)
    person_years, added_variance = given.person_years.copy(), np.zeros(given.deaths.shape[:2])
    rows = []
    unclear: list[str] = []
    for sexes in sex_groups(given.sexes, sex_flags):
        names = tuple(given.sexes[sex] for sex in sexes)
        counts = given.deaths[:, sexes], given.person_years[:, sexes]
        adjustment = _fit_adjustment(*counts, share, usable, profile_of(names, given.ages))
        person_years[:, sexes] *= adjustment.factors
        added_variance[:, sexes] = adjustment.variance(slopes[sexes])
        rows.append(_risk_rows(adjustment, names, given))
        unclear += [] if adjustment.risks.is_clear else names

    short = Minimum.of(method).is_short(given.person_years, given.deaths)
    flags = (Flag.BELOW_MINIMUM.where(short) | Flag.FIT_FAILED.where(~usable))[:, None] | sex_flags
    adjusted = replace(given.mortality, person_years=person_years.reshape(-1, len(given.ages)))
    fit = fit_tables(adjusted, method, flags.ravel())
    error = np.sqrt(fit.first_variance + added_variance.ravel())
    columns = fit.with_limits("life_expectancy", fit.tables.life_expectancy[:, 0], error)
    diagnostic = Diagnostic("standard_error", Uncertainty(STANDARD_ERROR), columns.pop("standard_error"))
    figures = ModelFigures(
        columns["life_expectancy"],
        columns["lower"],
        columns["upper"],
        fit.flags,
        (diagnostic,),
        allows_for=Flag.CARE_HOMES.bit,
    )
    warnings = failure_warnings(_MODEL, given, sex_flags) + _warnings(given, usable, short, unclear)
    tables = (RISKS.of(pd.concat(rows)),) if rows else ()
    return ModelOutput(figures, tables, (NOTE,), warnings)


def _fit_adjustment(
    deaths: Floats, person_years: Floats, share: Floats, usable: Bools, profile: Floats
) -> _Adjustment:
    """Fit the residents' risks to the `usable` areas, for sexes that do not overlap. Counts are area × sex × band."""
    cells = profile > 0
    in_homes = residents_by_band(share, person_years, profile)[:, cells]
    deaths, people, fitted = deaths[usable], person_years[usable], in_homes[usable]
    level = mortality_level(deaths[:, ~cells], people[:, ~cells])
    deaths, people = deaths[:, cells], people[:, cells]
    national = np.nan_to_num(rates_of((fitted * people).sum(axis=0), people.sum(axis=0)))
    return _Adjustment(cells, in_homes, national, fit_risks(deaths, people, fitted, level))


def _expectancy_slopes(given: ModelInput, method: Method) -> Floats:
    """Return the derivative of life expectancy at birth with respect to the log of each death rate, as sex × band.

    It is taken at the nation's rates, since an area's own are too noisy.
    """
    bands = len(given.ages)
    raised = 1 + _SMALL_CHANGE * np.eye(bands + 1, bands)  # Each band in turn, and then none.
    deaths, people = (each.sum(axis=0)[:, None] for each in (given.deaths, given.person_years))
    counts = np.broadcast_arrays(deaths * raised, people, given.national_rates[:, None])
    fit = fit_tables(Mortality(given.ages, *(each.reshape(-1, bands) for each in counts)), method)
    expectancy = fit.tables.life_expectancy[:, 0].reshape(-1, bands + 1)
    return np.nan_to_num(expectancy[:, :-1] - expectancy[:, -1:]) / np.log1p(_SMALL_CHANGE)


def _risk_rows(adjustment: _Adjustment, sexes: tuple[str, ...], given: ModelInput) -> pd.DataFrame:
    """Return the rows of the table `care_home_risks` for the sexes that were fitted together."""
    risks, (sex, band) = adjustment.risks, np.nonzero(adjustment.cells)
    margin = normal_quantile(given.method.confidence) * np.sqrt(np.diag(risks.covariance))
    return pd.DataFrame(
        {
            "sex": np.array(sexes, dtype=object)[sex],
            "age": np.array(given.ages)[band],
            "national_share": adjustment.national,
            "relative_risk": 1 + risks.excess,
            "lower": np.maximum(1 + risks.excess - margin, 0),
            "upper": 1 + risks.excess + margin,
            "frailty_spread": np.sqrt(risks.frailty_variance),
        }
    )


def _warnings(given: ModelInput, usable: Bools, short: Bools, unclear: list[str]) -> tuple[DataWarning, ...]:
    """Return warnings of areas with an impossible share, of having no figure to show, and of an unclear effect."""
    problems = []
    if codes := tuple(given.geography.areas.codes[~usable]):
        fault = f"{CARE_HOME_SHARE} gives more residents than there are old people, so {_MODEL} has no figure"
        remedy = "Check the share, and count only homes for old people"
        problems.append(Problem(given.source, fault, len(codes), codes, "area", remedy=remedy))
    if short.all():
        fault = "no area reaches the minimum without pooling or extra years, so none has a figure"
        problems.append(Problem(_MODEL, fault, remedy="Use more years", setting="period.years"))
    if unclear:
        fault = (
            f"death rates ({', '.join(unclear)}) are not clearly higher where there are more residents, "
            "so the allowance for care homes may be mostly chance"
        )
        problems.append(Problem(_MODEL, fault, remedy=f"Check {CARE_HOME_SHARE}, or use more areas or years"))
    return tuple(DataWarning.of(Doubt.MODEL_TROUBLE, each) for each in problems)
