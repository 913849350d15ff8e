"""`[execution]`: where the work runs. Nothing here changes a figure."""

import re

from pydantic import field_validator

from wardlife.config.section import Section

_ADDRESS = re.compile(r"((tcp|tls|ws|wss)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}")


class Execution(Section):
    """Where the work runs. Nothing here changes a figure."""

    dask: str | None = None
    """`local`, or the address of a Dask scheduler, as in `tcp://host:8786`. Not used under `--direct`."""

    @field_validator("dask")
    @classmethod
    def _usable(cls, place: str | None) -> str | None:
        if place not in (None, "local") and not _ADDRESS.fullmatch(str(place)):
            raise ValueError(
                f"should be 'local' or a scheduler's address, such as tcp://host:8786, not {place!r}"
            )
        return place
