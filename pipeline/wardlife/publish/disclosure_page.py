"""Write the internal page on which a disclosure officer reviews what a release withholds, alters and still risks."""

import inspect
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.core.columns import Deaths, Figure
from wardlife.core.tables import DisclosureRule, TableSpec
from wardlife.core.text import TextTable, banners_in
from wardlife.disclosure.count_rules import CountRule
from wardlife.disclosure.noise import LARGEST, VARIANCE
from wardlife.disclosure.protection import UNPROTECTED
from wardlife.publish.templates import load_template
from wardlife.release.manifest import INTERNAL
from wardlife.release.results import Results

DISCLOSURE_PAGE = f"{INTERNAL}/disclosure.html"
_HEADINGS = (
    "table",
    "figures",
    "figures withheld",
    "counts",
    "counts withheld",
    "counts altered",
    "rule applied",
)


def describe_rule(rule: DisclosureRule, protection: str) -> str:
    """Say what a table's rule does under `withhold` or `noise`, in the first paragraph of the method's docstring."""
    method = rule.protect
    if isinstance(rule, CountRule):
        method = rule.add_noise if protection == "noise" else rule.withhold
    return " ".join((inspect.getdoc(method) or "").split("\n\n")[0].split())


def write_disclosure_page(results: Results, folder: Path) -> None:
    """Write the page for a protected release. It is counted from the tables in `folder`, which must be complete."""
    publish = results.config.publish
    page = load_template("disclosure.html").render(
        subject=f"release {results.year}/{results.release}",
        banners=banners_in(results.notes),
        has_noise=publish.protection == "noise",
        smallest=publish.smallest_count,
        largest=min(publish.smallest_count, LARGEST),
        variance=VARIANCE,
        fingerprint=results.secret_fingerprint,
        tables=TextTable(_HEADINGS, list(_rows(results, folder)), numbers=[1, 2, 3, 4, 5]),
    )
    (folder / DISCLOSURE_PAGE).write_text(page, encoding="utf-8", newline="\n", errors="backslashreplace")


def _rows(results: Results, folder: Path) -> Iterator[tuple[str, ...]]:
    """Yield a row for each table that would be public without disclosure control."""
    protection = results.config.publish.protection
    for name in (each.removeprefix(UNPROTECTED) for each in results.tables if each.startswith(UNPROTECTED)):
        whole, public = results.tables[UNPROTECTED + name].spec, results.tables.get(name)
        rule = "Left out, since the nation has a small count in some age band."
        if public:
            rule = describe_rule(public.spec.disclosure, protection)
        figures, counts = (_tally(folder, name, whole, kind, bool(public)) for kind in (Figure, Deaths))
        yield name, *figures[:2], *counts, rule


def _tally(
    folder: Path, name: str, spec: TableSpec, kind: type[Figure | Deaths], is_public: bool
) -> list[str]:
    """Count the values in a table's first column of one kind: all of them, those withheld, and those altered."""
    if not (columns := spec.names_of(kind)[:1]):
        return ["", "", ""]

    def read(table: str) -> np.ndarray:
        return pd.read_parquet(folder / f"{table}.parquet", columns=columns).to_numpy(float, na_value=np.nan)

    true = read(UNPROTECTED + name)
    shown = read(name) if is_public else true[:0]
    total, kept = (int(np.isfinite(each).sum()) for each in (true, shown))
    altered = int((np.abs(shown - true) > 0.5).sum()) if shown.shape == true.shape else 0
    return [f"{total:,}", _with_share(total - kept, total), _with_share(altered, kept)]


def _with_share(part: int, whole: int) -> str:
    return f"{part:,} ({part / whole:.1%})" if part else "0"
