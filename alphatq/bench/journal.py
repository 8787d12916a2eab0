"""Keeps a benchmark's finished circuits until the whole run is done, so that it can resume."""

import hashlib
import json
import os
import shutil
from importlib.metadata import version
from pathlib import Path

from alphatq._files import write_atomically
from alphatq.circuits import Circuit
from alphatq.errors import InputError
from alphatq.pipeline import Summary
from alphatq.report.entry import ReportEntry


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class Journal:
    """A cache for one command's settings and one release. Losing it costs only time."""

    def __init__(self, settings: object) -> None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self._folder = cache / "alphatq" / "bench" / _digest(version("alphatq"), settings)

    def _file(self, name: str, circuit: Circuit) -> Path:
        return self._folder / f"{_digest(name, circuit)}.json"

    def recall(self, name: str, circuit: Circuit) -> ReportEntry | None:
        try:
            data = json.loads(self._file(name, circuit).read_bytes())
            return ReportEntry(name, Summary.from_json(data["summary"]), others=data["others"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def record(self, entry: ReportEntry, circuit: Circuit) -> None:
        data = {"summary": entry.summary.to_json(), "others": entry.others}
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self._file(entry.name, circuit), json.dumps(data))
        except (OSError, InputError):
            return  # with no writable cache, the run just cannot resume

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
