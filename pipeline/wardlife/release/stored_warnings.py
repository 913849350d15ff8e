"""Store a release's data-quality warnings, so that a rerun that changes nothing can repeat them."""

import json
from collections.abc import Iterable
from pathlib import Path

from wardlife.core.doubts import Acceptance, DataWarning, Doubt
from wardlife.core.errors import Code
from wardlife.release.manifest import INTERNAL

WARNINGS = f"{INTERNAL}/warnings.json"


def store_warnings(warnings: Iterable[DataWarning], folder: Path) -> None:
    """Write data-quality warnings to a JSON file in a release's folder.

    Each warning's chart, and its record of which counts it concerns, are not stored.
    """
    records = [
        {"name": each.doubt.label, "accepted": each.accepted}
        | {name: getattr(each, name) for name in ("source", "message", "count", "examples", "noun")}
        | {"acceptances": [entry.as_table() for entry in each.acceptances]}
        for each in warnings
    ]
    (folder / WARNINGS).write_text(json.dumps(records, indent=2) + "\n", encoding="utf-8", newline="\n")


def stored_warnings(folder: Path) -> tuple[DataWarning, ...]:
    """Read back the warnings that a release stored. The caller has checked the release's checksums."""
    file = folder / WARNINGS
    records = json.loads(file.read_text(encoding="utf-8")) if file.exists() else []
    return tuple(
        DataWarning(
            doubt=Doubt[each.pop("name").upper()],
            fault=each.pop("message"),
            code=Code.DOUBTFUL_INPUT,
            examples=tuple(each.pop("examples")),
            acceptances=tuple(Acceptance(**entry) for entry in each.pop("acceptances", ())),
            **each,
        )
        for each in records
    )
