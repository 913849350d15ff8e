"""Keep the noise the same from release to release, and give it to further counts of a stored release."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from wardlife.config import Config
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.counts import Inputs
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.windows import Window
from wardlife.disclosure.noise import ALL_AGES, AgeSpan, Noise
from wardlife.disclosure.secret import Secret, read_secret
from wardlife.release.opening import Release, open_release
from wardlife.release.store import ReleaseStore

STAND_IN = Secret(b"")
"""A secret with which a release can be recomputed when its own is not at hand. Tables with noise then differ."""


def secret_for(config: Config, root: Path) -> Secret | None:
    """Read the secret for a run into the output folder `root`, or return None if the run adds no noise.

    Raises `InputError` unless it is the secret of every release there that has one, whatever its year.
    """
    if (secret := read_secret(config)) is not None:
        for year in sorted(root.glob("[0-9]*/")):
            for folder in ReleaseStore(year).releases():
                release = None
                with suppress(InputError):  # A damaged release is refused by the run that revises it.
                    release = open_release(folder)
                if release and release.manifest.secret_fingerprint:
                    refuse_other_secret(secret, release, config.path.name)
    return secret


def find_secret(release: Release, configs: Iterable[Config]) -> tuple[Secret, str]:
    """Return a release's secret from the first configuration that names it, or else `STAND_IN` and the reason."""
    reasons = []
    for config in configs:
        try:
            secret = read_secret(config)
            assert secret is not None
            refuse_other_secret(secret, release, config.path.name)
        except InputError as error:
            reasons.append(error.problems[0].fault)
        else:
            return secret, ""
    return STAND_IN, reasons[0]


def refuse_other_secret(secret: Secret, release: Release, source: str) -> None:
    """Raise `InputError` unless a release was made with this secret. `source` names the configuration."""
    if secret.fingerprint != release.manifest.secret_fingerprint:
        fault = f"the file that publish.secret names does not hold the secret of release {release.name}"
        remedy = "Restore that secret. With two, readers could average away the noise"
        raise InputError(Problem(source, fault, code=Code.INPUT_CHANGED, remedy=remedy, setting="secret"))


def protected_count(
    release: Release,
    inputs: Inputs,
    secret: Secret,
    areas: Collection[str],
    sex: str,
    window: Window,
    ages: AgeSpan = ALL_AGES,
    cause: str = ALL_CAUSES,
) -> float:
    """Return the count that a release with noise would publish for a set of areas, or NaN if it would withhold it.

    `inputs` are the release's `stored_inputs`, and `window` is one of their windows. Raises `InputError` if the secret
    is not the release's, and `ValueError` for an area, sex, age or cause that the release lacks.
    """
    refuse_other_secret(secret, release, str(release.path))
    counts, codes = inputs.counts, inputs.counts.geography.areas.codes
    if unknown := set(areas).difference(codes):
        raise ValueError(f"{min(unknown)} is not an area of release {release.name}")
    if cause == ALL_CAUSES:
        deaths = counts.over(window)[0]
    elif inputs.causes:
        deaths = inputs.causes.deaths[window][inputs.causes.names.index(cause)]
    else:
        raise ValueError(f"release {release.name} has no causes")
    chosen, edges = np.isin(codes, list(areas)), (*counts.ages, None)
    total = deaths[chosen, counts.sexes.index(sex), edges.index(ages[0]) : edges.index(ages[1])].sum()
    noise = Noise(secret, release.manifest.settings["publish.smallest_count"], codes)
    of = noise.populations(noise.area_words[chosen].sum(keepdims=True), [sex], [window.first], [window.last])
    return noise.protect(np.array([total]), of, ages, cause).item()
