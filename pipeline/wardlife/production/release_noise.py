"""Keep the noise the same from release to release."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from wardlife.config import Config
from wardlife.core.errors import Code, InputError, Problem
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
