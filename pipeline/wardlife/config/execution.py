"""`[execution]`: where the work runs. Nothing here changes a figure."""

from wardlife.config.section import Section


class Execution(Section):
    """Where the work runs. Nothing here changes a figure."""

    dask: str | None = None
    """`local`, or the address of a Dask scheduler. Not used under `--direct`."""
