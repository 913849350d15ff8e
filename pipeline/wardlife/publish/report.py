"""`report.html`: one file, with its data, styles and script inside, that needs no network."""

import json
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2

from wardlife.core.geography import NATION
from wardlife.core.text import BANNERS, banners_in
from wardlife.indicators.inequality import INEQUALITY
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.method_text import method_text, settings
from wardlife.publish.report_data import report_data
from wardlife.publish.shown import Indicator

_STYLES = ("page.css", "explorer.css", "tables.css", "media.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


def write_report(results: Results, indicators: Sequence[Indicator], path: Path) -> None:
    data = report_data(results, indicators)
    nation = results.headline[results.headline["level"] == NATION]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(_asset("report.html")).render(
        title=wording.title(results),
        period=wording.period(results),
        release_facts=wording.release_facts(results),
        banners={note: BANNERS[note] for note in banners_in(results.notes)},
        nation=nation.astype(object).where(nation.notna(), None).to_dict("records"),
        people=wording.PEOPLE,
        level=wording.level(results),
        main_points=wording.main_points(results),
        caution=wording.CAUTION,
        indicators=indicators,
        has_map=data["outlines"] is not None,
        has_inequality=INEQUALITY.name in results.tables,
        revision=wording.revision(results),
        notes=wording.notes(results),
        flags=wording.flags_in(indicator.figures["flags"] for indicator in indicators),
        method=method_text(results),
        settings=settings(results),
        formats=results.config.publish.formats,
        styles="\n".join(map(_asset, _STYLES)),
        script=_bundled("main.js", set()),
        # With no `<`, no name can end the element that holds the data.
        data=json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
    )
    path.write_bytes(page.encode("utf-8", "replace"))


def _asset(name: str) -> str:
    return (files("wardlife.publish") / "assets" / name).read_text(encoding="utf-8")


def _bundled(name: str, done: set[str]) -> str:
    """A module after those that it imports, as one script. They share its scope, so their names must differ."""
    if name in done:
        return ""
    done.add(name)
    source = _asset(name)
    imported = "".join(_bundled(module, done) for module in _IMPORT.findall(source))
    return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)
