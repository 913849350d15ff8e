"""Pages of text and tables that stand alone, and run no script."""

from jinja2 import Environment, PackageLoader, StrictUndefined, Template


def plain_template(name: str) -> Template:
    loader = PackageLoader("wardlife.publish", "assets")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template(name)
