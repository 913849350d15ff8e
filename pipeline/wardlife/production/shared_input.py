"""Read the input once for all the years of a back series."""

from wardlife.config import Config
from wardlife.core.errors import InputError
from wardlife.inputs import InputCache
from wardlife.release.snapshot import Snapshot


class SharedInput:
    """The checksums and the parsed contents of the input files, which the releases of several years share.

    Both are forgotten if a file changes, so a release never names one content and rests on another.
    """

    def __init__(self, config: Config, last_year: int) -> None:
        self._config = config
        self._last_read = last_year + config.period.max_years - config.period.years // 2 - 1
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.cache = InputCache(self._last_read)
        self._snapshots = {self._config.omissions: Snapshot.take(self._config)}

    def snapshot(self, config: Config) -> Snapshot:
        """Return the snapshot of the files for `config`, which may omit parts of the series's configuration.

        The same object is returned for as long as no file changes.
        """
        try:
            self._snapshots[self._config.omissions].refuse_if_changed()
        except InputError:
            self._start_afresh()
        if config.omissions not in self._snapshots:
            self._snapshots[config.omissions] = Snapshot.take(config)
        return self._snapshots[config.omissions]
