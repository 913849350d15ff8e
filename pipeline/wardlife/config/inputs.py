"""`[input]` and `[checks]`: where the tables are, and how to read them."""

from pathlib import Path

from pydantic import StrictBool

from wardlife.config.section import Section


class Input(Section):
    """Paths are relative to the configuration file."""

    deaths: str | tuple[str, ...]
    """Deaths by area, sex, year and age: a path, a glob or a list."""
    population: str | tuple[str, ...]
    """Population by area, sex, year and age."""
    areas: str
    """Each area's name and parent."""
    health: str | None = None
    """A survey of health, for healthy life expectancy."""
    boundaries: str | None = None
    """GeoJSON with the property `area_code`."""
    neighbours: str | None = None
    """Pairs of areas that share a boundary: `area_code`, `neighbour_code`. Used in place of `boundaries`."""
    lookup: str | None = None
    """`old_code`, `new_code` and optional `share`: carries counts across a boundary change."""
    simulated: StrictBool = False
    """The data is not real, and every output says so."""

    def files(self, folder: Path) -> dict[str, tuple[Path, ...]]:
        """Every file behind each input that is set, by the input's key, in a stable order."""
        found = {}
        for key, value in self.model_dump(exclude_none=True, exclude={"simulated"}).items():
            found[key] = tuple(folder / path for path in ([value] if isinstance(value, str) else value))
        return found


class Checks(Section):
    """Warnings about data that is well formed and probably wrong."""

    warnings_fatal: StrictBool = False
    """Refuse the input if it draws any warning."""
