"""Load the templates, styles and scripts from which the self-contained HTML pages are built."""

import json
import re
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from wardlife.publish.labels import capitalised

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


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


def page_script(name: str) -> str:
    """Join a JavaScript module and the modules that it imports into one script, with imported modules first.

    They all share one scope, so their top-level names must differ.
    """
    done: set[str] = set()

    def bundled(module: str) -> str:
        if module in done:
            return ""
        done.add(module)
        source = read_asset(module)
        imported = "".join(map(bundled, _IMPORT.findall(source)))
        return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)

    return bundled(name)


def embedded_json(data: object) -> str:
    """Return data as JSON for a script element. `<` is escaped, so that no place name can close the element."""
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
