"""Write `report.html`: a single file that holds its own data, styles and script, and needs no network."""

from collections.abc import Sequence
from pathlib import Path

from wardlife.core.geography import NATION
from wardlife.core.text import BANNERS, banners_in
from wardlife.publish import wording
from wardlife.publish.main_points import describe_revision, main_points
from wardlife.publish.method_text import method_text, published_settings
from wardlife.publish.report_data import report_data
from wardlife.publish.shown import ShownIndicator, interval_text, nation_name, value_decimals
from wardlife.publish.templates import embedded_json, load_template, page_script, page_styles
from wardlife.release.results import Results


def write_report(results: Results, indicators: Sequence[ShownIndicator], path: Path) -> None:
    """Write a release's interactive HTML report to `path`."""
    data = report_data(results, indicators)
    nation = results.headline[results.headline["level"] == NATION]
    labels, period = wording.office_labels(results), wording.period_text(results)
    own_title = results.config.publish.title
    flags = wording.flags_in(indicator.figures["flags"] for indicator in indicators)
    page = load_template("report.html").render(
        title=wording.release_title(results),
        kicker=f"{nation_name(results)}, {period}" if own_title else nation_name(results),
        heading=own_title or f"Life expectancy by {labels.one()}, {period}",
        facts=wording.release_facts(results),
        banners={note: BANNERS[note] for note in banners_in(results.notes)},
        labels=labels,
        nation=nation.astype(object).where(nation.notna(), None).to_dict("records"),
        interval_text=interval_text,
        value_decimals=value_decimals,
        main_points=main_points(results),
        caution=wording.caution_text(results),
        revision=describe_revision(results),
        notes=wording.public_notes(results),
        flags={flag: wording.flag_text(results, flag) for flag in flags},
        method=method_text(results),
        settings=published_settings(results),
        formats=results.config.publish.formats,
        styles=page_styles("explorer.css", "charts.css"),
        script=page_script("main.js"),
        data=data,
        json=embedded_json(data),
    )
    path.write_bytes(page.encode("utf-8", "replace"))
