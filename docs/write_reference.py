"""`make reference`: write `reference.md` from the definitions of commands, keys, quantities, flags and tables."""

import json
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

PAGE = Path(__file__).with_name("reference.md")
BY_HAND = "## Rules for files\n"
"""From this heading on, the page is edited in place."""


def one_line(text: object) -> str:
    return " ".join(str(text or "").split())


def table(headings: str, rows: Iterable[tuple[str, ...]]) -> str:
    lines = [f"| {headings} |", "|---" * (headings.count("|") + 1) + "|"]
    lines += ["| " + " | ".join(one_line(cell).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join(lines)


def commands(app: App, name: str = "wardlife") -> Iterator[str]:
    if app.default_command is not None:
        yield f"### `{name}`"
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


def keys(title: str, section: type[Section]) -> Iterator[str]:
    yield f"### {title}"
    yield one_line(section.__doc__)
    rows = [(f"`{key}`", default(field), field.description) for key, field in section.model_fields.items()]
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


def parts() -> Iterator[str]:
    yield "# Reference"
    yield (
        "`make reference` writes the commands, keys, flags and tables from the code. The rules after them are for "
        "[files](#rules-for-files), [frames](#rules-for-frames), [the method](#rules-of-the-method) and "
        "[releases](#rules-for-releases)."
    )
    yield "## Commands"
    yield "Exit status: 0 done; 2 bad input or configuration, with nothing written; 1 anything else."
    yield from commands(build_app())
    yield "## Configuration"
    yield "A TOML file. An unknown key is an error."
    for name, field in Config.model_fields.items():
        if not field.exclude:
            yield from keys(f"`[{name}]`", field.annotation)
        if name == "input":
            yield from keys("Settings for one input", Source)
            yield from keys("Settings for boundaries", Boundaries)
        if name == "geography":
            yield from keys("Settings for one level", AddedLevel)
    yield "## Quantities"
    yield "Ages are the starts of bands. With no age, a quantity is taken at birth."
    forms = [(f"{name}:AGE", each) for name, each in AT_AN_AGE.items()]
    forms += [(f"{name}:AGE-AGE", each) for name, each in BETWEEN_AGES.items()]
    rows = [(f"`{form}`", each.description, "yes" if each.variance else "no") for form, each in forms]
    yield table("Quantity | Meaning | Analytic limits", rows)
    yield "## Indicators"
    yield table("Indicator | Meaning", [(f"`{name}`", each.description) for name, each in INDICATORS.items()])
    yield "## Flags"
    rows = [(f"`{flag.label}`", flag.description, "withheld" if flag.withholds else "shown") for flag in Flag]
    yield table("Flag | Meaning | Figure", rows)
    yield "## Warnings"
    yield "Most severe first. Each flags the rows that it concerns as `doubtful_input`, unless it says otherwise."
    yield table("Warning | Meaning", [(f"`{doubt.label}`", doubt.value) for doubt in Doubt])
    yield "## Tables"
    yield (
        "Each is a Parquet file. Those under `internal/` reveal deaths by age, and are not for publication. "
        "Columns are rounded only under `smallest_count`."
    )
    common = (KEY | FLAGS).items()
    for spec in release_tables():
        yield f"### `{spec.name}`"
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


def page() -> str:
    _, heading, rules = PAGE.read_text(encoding="utf-8").partition(BY_HAND)
    return "\n\n".join([*parts(), heading + rules])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
