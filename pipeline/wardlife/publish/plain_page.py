"""The templates and styles of the pages, each of which stands alone."""

from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from wardlife.publish.labels import capitalised


def plain_template(name: str) -> Template:
    loader = PackageLoader("wardlife.publish", "assets")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["capitalised"] = capitalised
    return environment.get_template(name)


def asset(name: str) -> str:
    return (files("wardlife.publish") / "assets" / name).read_text(encoding="utf-8")


def styles(*more: str) -> str:
    """Those of every public page, with these."""
    return "\n".join(map(asset, ("page.css", "tables.css", *more, "media.css", "print.css")))
