"""A run's JSON files, each with a spare, so that a damaged file or a full disk loses nothing."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from alphatq._files import make_folder
from alphatq.errors import InputError, WriteError
from alphatq.experiments import stored

SPARES = "spares"

_Value = TypeVar("_Value")
_log = logging.getLogger(__name__)


class Shelf:
    """A file is written before its spare, so it is never the older of the two."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damage: list[str] = []
        """Sentences on what was not whole when it was read."""
        self._failures: dict[str, InputError] = {}
        self._unsaved: dict[str, dict[str, Any]] = {}
        self._sources: dict[str, Path | None] = {}
        """For each name that was read, the copy that was whole."""

    def copies(self, name: str) -> tuple[Path, Path]:
        return self.folder / name, self.folder / SPARES / name

    def has(self, name: str) -> bool:
        return any(path.exists() for path in self.copies(name))

    def stems(self, pattern: str) -> set[str]:
        """Those of the files that match, or whose spares do."""
        folders = self.folder, self.folder / SPARES
        return {path.stem for folder in folders for path in folder.glob(pattern)}

    def discard(self, pattern: str) -> None:
        """Deletes the files that match, each after its spare."""
        for folder in (self.folder / SPARES, self.folder):
            for path in list(folder.glob(pattern)):
                with suppress(OSError):
                    path.unlink()

    def read(self, name: str, decode: Callable[[dict[str, Any]], _Value]) -> _Value:
        """Raises InputError for a later format, or if neither copy is whole."""
        own, spare = self.copies(name)
        try:
            value, self._sources[name] = stored.read(own, decode), own
        except stored.LaterFormat:
            raise
        except InputError as error:
            try:
                value, self._sources[name] = stored.read(spare, decode), spare
            except InputError:
                raise error from None
            self.damage.append(f"{error}. Its spare copy was read instead.")
        return value

    def read_or(
        self, name: str, decode: Callable[[dict[str, Any]], _Value], default: _Value, loss: str
    ) -> _Value:
        """For a file that the run can do without. `loss` says what that costs."""
        try:
            return self.read(name, decode) if self.has(name) else default
        except stored.LaterFormat:
            raise
        except InputError as error:
            if not self.has(name):  # the run's writer has just discarded it
                return default
            self.damage.append(f"{error}. It has no whole copy, so {loss}.")
            self._sources[name] = None
            return default

    def mend(self) -> None:
        """For the run's writer: makes both copies of all that was read whole."""
        for name, source in self._sources.items():
            own, spare = self.copies(name)
            if source is None:
                with suppress(OSError):  # set aside, since a person may yet repair it
                    spare.unlink(missing_ok=True)
                    own.replace(own.with_suffix(".damaged"))
            elif source == spare or not spare.exists() or spare.read_bytes() != own.read_bytes():
                self.keep(name, stored.read(source, dict))

    def write(self, name: str, data: dict[str, Any]) -> None:
        """Raises InputError if it cannot."""
        for path in self.copies(name):
            make_folder(path.parent)
            stored.write(path, data)

    def keep(self, name: str, data: dict[str, Any]) -> None:
        """Writes it now, or else at a later `retry`."""
        self._unsaved[name] = data
        if self.attempt(name, lambda: self.write(name, data)):
            del self._unsaved[name]

    def retry(self) -> None:
        for name, data in list(self._unsaved.items()):
            self.keep(name, data)

    def attempt(self, what: str, write: Callable[[], None]) -> bool:
        """Tells whether it worked. The user hears of the first failure, and of the recovery."""
        try:
            write()
        except WriteError as error:
            if not self._failures:
                _log.warning("%s. Training goes on, and will write again when it can.", error)
            self._failures[what] = error
            return False
        if self._failures.pop(what, None) and not self._failures:
            _log.warning("%s: all is written again.", self.folder)
        return True

    @property
    def is_behind(self) -> bool:
        return bool(self._failures)

    def require_written(self) -> None:
        """At the end of a run. Raises InputError if anything is still only in memory."""
        self.retry()
        for error in list(self._failures.values())[:1]:
            lost = ", ".join(sorted({name.partition("/")[0] for name in self._failures}))
            raise InputError(f"{error}. Not up to date: {lost}. What was saved before is whole")
