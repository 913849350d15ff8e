"""What a file of boundaries holds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wardlife.inputs.input_rows import text_of


@dataclass(frozen=True)
class Layer:
    name: str
    form: str
    """For the description."""
    properties: Sequence[Mapping[str, Any]]
    """Of each feature."""
    geometries: Callable[[], Iterable[Any]]
    """Of each feature, as in GeoJSON. They are slow to read, so only one layer's are."""

    @property
    def keys(self) -> list[str]:
        return sorted({key for feature in self.properties for key in feature})

    def texts(self, key: str) -> list[str]:
        values = (feature.get(key) for feature in self.properties)
        return ["" if value is None else text_of(value).strip() for value in values]
