"""Write `report.html`: a single file that holds its own data, styles and script, and needs no network."""

from collections.abc import Sequence
from pathlib import Path

from wardlife.core.geography import NATION
from wardlife.core.language import _, current_language, own_text, translated
from wardlife.core.text import BANNERS, banners_in
from wardlife.publish import wording
from wardlife.publish.commentary import commentary_of
from wardlife.publish.main_points import describe_revision, main_points
from wardlife.publish.method_text import method_text
from wardlife.publish.quality import quality_topics
from wardlife.publish.report_data import report_data
from wardlife.publish.settings_text import published_settings
from wardlife.publish.shown import ShownIndicator, interval_text, nation_name, value_decimals
from wardlife.publish.templates import embedded_json, load_template, page_script, page_styles
from wardlife.release.results import Results


def write_report(results: Results, indicators: Sequence[ShownIndicator], path: Path) -> None:
    """Write a release's interactive HTML report to `path`, in the current language."""
    data = report_data(results, indicators)
    nation = results.headline[results.headline["level"] == NATION]
    name, period = nation_name(results), wording.period_text(results)
    own_title = own_text(results.config.publish.title or "")
    flags = wording.flags_in(indicator.figures["flags"] for indicator in indicators)
    page = load_template("report.html").render(
        title=wording.release_title(results),
        kicker=f"{name}, {period}" if own_title else name,
        heading=own_title or _("Life expectancy by {area}, {period}", period=period),
        facts=wording.release_facts(results),
        caveats=wording.caveat_headings(results),
        banners={note: BANNERS[note] for note in banners_in(results.notes)},
        stem="report",
        nation=nation.astype(object).where(nation.notna(), None).to_dict("records"),
        interval_text=interval_text,
        value_decimals=value_decimals,
        main_points=main_points(results),
        caution=wording.caution_text(results),
        revision=describe_revision(results),
        notes=wording.public_notes(results),
        flags={flag: translated(flag.description) for flag in flags},
        commentary=commentary_of(results.config),
        quality=quality_topics(results, indicators),
        method=method_text(results),
        settings=published_settings(results),
        files=_files_beside(results.config.publish.formats),
        styles=page_styles("explorer.css", "charts.css", "office.css"),
        script=page_script("main.js"),
        data=data,
        json=embedded_json(data),
    )
    path.write_bytes(page.encode("utf-8", "replace"))


def _files_beside(formats: Sequence[str]) -> dict[str, str]:
    """Map the name of each file that the report links to, for a release's formats, to the words of its link."""
    files = [
        ("xlsx", current_language().file_name("tables.xlsx"), _("tables (Excel)")),
        ("csv", "life_expectancy.csv", _("data (CSV)")),
        ("long", "observations.csv", _("all figures in one table (CSV)")),
        ("sdmx", "observations.sdmx.csv", _("all figures (SDMX-CSV)")),
        ("sdmx", "observations.sdmx.xml", _("their structure (SDMX-ML)")),
        ("parquet", "life_expectancy.parquet", _("data (Parquet)")),
    ]
    return {name: words for needed, name, words in files if needed in (*formats, "parquet")}
