"""TensorBoard's event files. They are written at once, so a full disk is an error, and no hang."""

import io
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path

from tensorboard.summary.writer.record_writer import RecordWriter
from tensorboardX.proto.event_pb2 import Event, SessionLog
from tensorboardX.proto.summary_pb2 import Summary

from alphatq.errors import WriteError


class EventFile:
    """One of TensorBoard's runs, each of which it draws in a colour of its own."""

    def __init__(self, folder: Path, first_step: int) -> None:
        """Earlier points past `first_step` are of work that a crash undid, and are dropped."""
        self._path = folder / f"events.out.tfevents.{time.time():.0f}.{uuid.uuid4().hex[:8]}"
        self._waiting, self._size = io.BytesIO(), 0
        self._add(Event(file_version="brain.Event:2"))
        self._add(Event(step=first_step + 1, session_log=SessionLog(status=SessionLog.START)))

    def _add(self, event: Event) -> None:
        event.wall_time = time.time()
        RecordWriter(self._waiting).write(event.SerializeToString())

    def add(self, summary: Summary, step: int) -> None:
        self._add(Event(summary=summary, step=step))

    def add_scalar(self, tag: str, value: float, step: int) -> None:
        self.add(Summary(value=[Summary.Value(tag=tag, simple_value=value)]), step)

    def flush(self) -> None:
        """What cannot be written stays for the next time, and no torn record is left."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.truncate(self._size)
                file.write(self._waiting.getvalue())
        except OSError as error:
            with suppress(OSError):
                os.truncate(self._path, self._size)
            raise WriteError(f"cannot write: {error.strerror}", self._path.parent) from None
        self._size, self._waiting = self._size + self._waiting.tell(), io.BytesIO()
