"""`report.html`: one file, with its data, styles and script inside, that needs no network."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from wardlife.core.geography import NATION
from wardlife.core.text import BANNERS, banners_in
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.main_points import main_points, revision
from wardlife.publish.method_text import method_text, settings
from wardlife.publish.plain_page import asset, plain_template, styles
from wardlife.publish.report_data import report_data
from wardlife.publish.shown import Indicator, interval_text, nation_name, value_decimals

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


def write_report(results: Results, indicators: Sequence[Indicator], path: Path) -> None:
    data = report_data(results, indicators)
    nation = results.headline[results.headline["level"] == NATION]
    labels, period, own_title = wording.labels(results), wording.period(results), results.config.publish.title
    flags = wording.flags_in(indicator.figures["flags"] for indicator in indicators)
    page = plain_template("report.html").render(
        title=wording.title(results),
        kicker=f"{nation_name(results)}, {period}" if own_title else nation_name(results),
        heading=own_title or f"Life expectancy by {labels.one()}, {period}",
        facts=wording.release_facts(results),
        banners={note: BANNERS[note] for note in banners_in(results.notes)},
        labels=labels,
        nation=nation.astype(object).where(nation.notna(), None).to_dict("records"),
        interval_text=interval_text,
        value_decimals=value_decimals,
        main_points=main_points(results),
        caution=wording.caution(results),
        revision=revision(results),
        notes=wording.notes(results),
        flags={flag: wording.flag_text(results, flag) for flag in flags},
        method=method_text(results),
        settings=settings(results),
        formats=results.config.publish.formats,
        styles=styles("explorer.css", "charts.css"),
        script=_bundled("main.js", set()),
        data=data,
        # With no `<`, no name can end the element that holds the data.
        json=json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
    )
    path.write_bytes(page.encode("utf-8", "replace"))


def _bundled(name: str, done: set[str]) -> str:
    """A module after those that it imports, as one script. They share its scope, so their names must differ."""
    if name in done:
        return ""
    done.add(name)
    source = asset(name)
    imported = "".join(_bundled(module, done) for module in _IMPORT.findall(source))
    return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)
