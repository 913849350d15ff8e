"""The `[execution]` section of the configuration: which machines do the computation."""

import re

from pydantic import field_validator

from wardlife.config.section import Section

_ADDRESS = re.compile(r"((tcp|tls|ws|wss)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}")


class Execution(Section):
    """This section chooses which machines do the computation. It never changes a figure."""

    dask: str | None = None
    """The Dask cluster that shares the work: `local` to start one on this machine, or the address of a scheduler, as in
    `tcp://host:8786`. It is not used under `--direct`.
    """

    @field_validator("dask")
    @classmethod
    def _check_address(cls, address: str | None) -> str | None:
        if address not in (None, "local") and not _ADDRESS.fullmatch(str(address)):
            raise ValueError(
                f"should be 'local' or a scheduler's address, such as tcp://host:8786, not {address!r}"
            )
        return address
