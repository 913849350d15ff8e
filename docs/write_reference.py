"""`make reference`: write the pages in `reference/generated/` from the definitions in the code."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cyclopts import App

from wardlife.cli import build_app
from wardlife.config import Config
from wardlife.config.geography import AddedLevel
from wardlife.config.inputs import Boundaries, Source
from wardlife.config.section import Section
from wardlife.core.columns import FLAGS, KEY, Column, Number
from wardlife.core.doubts import Doubt
from wardlife.core.flags import Flag
from wardlife.core.quantities import AT_AN_AGE, BETWEEN_AGES
from wardlife.core.tables import TableSpec
from wardlife.estimation.standardised import INDICATORS
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.outputs import declared_tables
from wardlife.publish.disclosure_page import describe_rule

FOLDER = Path(__file__).parent / "reference/generated"
NOTICE = (
    "*This page is generated from the code by `make reference`, so do not edit it. "
    "The [glossary](../glossary.md) defines its terms.*"
)
PAGE_OF_ANCHOR = {"#indicators": "quantities-and-indicators.md", "#warnings": "flags-and-warnings.md"}
"""The page of each heading to which the description of a key links. Descriptions are published, so name no page."""


def one_line(text: object) -> str:
    return " ".join(str(text or "").split())


def table(headings: str, rows: Iterable[tuple[str, ...]]) -> str:
    lines = [f"| {headings} |", "|---" * (headings.count("|") + 1) + "|"]
    lines += ["| " + " | ".join(one_line(cell).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join(lines)


def commands(app: App, name: str = "wardlife") -> Iterator[str]:
    if app.default_command is not None:
        yield f"## `{name}`"
        yield one_line(app.help.split("Parameters\n")[0])
        arguments = [each for each in app.assemble_argument_collection(parse_docstring=True) if each.show]
        rows = [(f"`{each.name}`", default(each.field_info), each.parameter.help) for each in arguments]
        yield table("Argument | Default | Meaning", rows)
    for command in sorted(command for command in app if not command.startswith("-")):
        yield from commands(app[command], f"{name} {command}")


def default(field: Any) -> str:
    required = field.is_required() if hasattr(field, "is_required") else field.required
    if required:
        return "required"
    value = field.default if getattr(field, "default_factory", None) is None else None
    if isinstance(value, Path):
        return f"`{value.as_posix()}`"
    return "" if value is None else f"`{json.dumps(value)}`"


def with_links(description: str) -> str:
    return re.sub(r"]\((#\w+)\)", lambda link: f"]({PAGE_OF_ANCHOR[link[1]]}{link[1]})", description)


def keys(title: str, section: type[Section]) -> Iterator[str]:
    yield f"## {title}"
    yield one_line(section.__doc__)
    fields = section.model_fields.items()
    rows = [(f"`{key}`", default(field), with_links(field.description)) for key, field in fields]
    yield table("Key | Default | Meaning", rows)


def release_tables() -> list[TableSpec]:
    specs = declared_tables(("estimation", "indicators", "release", "publish", "production"))
    return sorted(specs, key=lambda spec: (spec is not HEADLINE, not spec.public, spec.name))


def protection(spec: TableSpec) -> str:
    """Say what `smallest_count` does to a table, in the words of its rule's docstrings."""
    withheld, altered = (describe_rule(spec.disclosure, each) for each in ("withhold", "noise"))
    text = f"Under `smallest_count`: {withheld[0].lower()}{withheld[1:]}"
    if altered != withheld:
        text += f" With noise: {altered[0].lower()}{altered[1:]}"
    return text if spec.public else ""


def kept(spec: TableSpec, column: Column) -> str:
    """Say how a column of a public table is rounded under `smallest_count`."""
    if not (spec.public and isinstance(column, Number)):
        return ""
    if column.digits:
        return f"{column.digits} digits"
    return "" if column.decimals is None else f"{10**-column.decimals:g}"


def commands_page() -> Iterator[str]:
    yield (
        "The exit status is 0 on success, 2 if the input or the configuration is refused, 130 after Ctrl-C, "
        "143 after SIGTERM, and 1 for any other failure."
    )
    yield from commands(build_app())


def configuration_page() -> Iterator[str]:
    yield "A configuration is a TOML file with the sections below. An unknown key is an error."
    for name, field in Config.model_fields.items():
        if not field.exclude:
            yield from keys(f"`[{name}]`", field.annotation)
        if name == "input":
            yield from keys("Settings for one input", Source)
            yield from keys("Settings for boundaries", Boundaries)
        if name == "geography":
            yield from keys("Settings for one level", AddedLevel)


def measures_page() -> Iterator[str]:
    yield "## Quantities"
    yield "Each age must be the first of an age band. With no age, a quantity is taken at birth."
    forms = [(f"{name}:AGE", each) for name, each in AT_AN_AGE.items()]
    forms += [(f"{name}:AGE-AGE", each) for name, each in BETWEEN_AGES.items()]
    rows = [(f"`{form}`", each.description, "yes" if each.variance else "no") for form, each in forms]
    yield table("Quantity | Meaning | Analytic limits", rows)
    yield "## Indicators"
    yield table("Indicator | Meaning", [(f"`{name}`", each.description) for name, each in INDICATORS.items()])


def flags_page() -> Iterator[str]:
    yield "## Flags"
    rows = [(f"`{flag.label}`", flag.description, "withheld" if flag.withholds else "shown") for flag in Flag]
    yield table("Flag | Meaning | Figure", rows)
    yield "## Warnings"
    yield "The most severe come first. Unless it says otherwise, each flags its rows as `doubtful_input`."
    yield table("Warning | Meaning", [(f"`{doubt.label}`", doubt.value) for doubt in Doubt])


def tables_page() -> Iterator[str]:
    yield (
        "Each table is a Parquet file. Those under `internal/` reveal deaths by age, and are not for publication. "
        "Columns are rounded only under `smallest_count`."
    )
    common = (KEY | FLAGS).items()
    for spec in release_tables():
        yield f"## `{spec.name}`"
        shared = [
            name
            for name, meaning in spec.columns.items()
            if spec is not HEADLINE and (name, meaning) in common
        ]
        also = f" Also has {', '.join(f'`{name}`' for name in shared)}, as in `{HEADLINE.name}`." * bool(
            shared
        )
        yield one_line(spec.description) + also
        yield f"Key: {', '.join(f'`{name}`' for name in spec.key)}. {protection(spec)}".strip()
        yield table(
            "Column | Meaning | Rounded to",
            [
                (f"`{name}`", column.description, kept(spec, column))
                for name, column in spec.columns.items()
                if name not in shared
            ],
        )


PAGES = {
    "Commands": commands_page,
    "Configuration": configuration_page,
    "Quantities and indicators": measures_page,
    "Flags and warnings": flags_page,
    "Tables": tables_page,
}


def pages() -> dict[Path, str]:
    """Map the path of each generated page, which is named for its title, to its text."""
    return {
        FOLDER / f"{title.lower().replace(' ', '-')}.md": "\n\n".join([f"# {title}", NOTICE, *parts()]) + "\n"
        for title, parts in PAGES.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
