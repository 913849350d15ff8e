"""Load the templates, styles and scripts from which the self-contained HTML pages are built."""

from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from wardlife.publish.labels import capitalised


def load_template(name: str) -> Template:
    """Load a Jinja template from `assets/`. It escapes HTML, and treats an undefined variable as an error."""
    loader = PackageLoader("wardlife.publish", "assets")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["capitalised"] = capitalised
    return environment.get_template(name)


def read_asset(name: str) -> str:
    """Return the text of a file in `assets/`."""
    return (files("wardlife.publish") / "assets" / name).read_text(encoding="utf-8")


def page_styles(*more: str) -> str:
    """Return the CSS that every public page shares, together with that of the further stylesheets named."""
    return "\n".join(map(read_asset, ("page.css", "tables.css", *more, "media.css", "print.css")))
