"""One Reverb server, with tables for games, the best decompositions, and fine-tuning.

This is a script for Reverb's own environment (`make reverb`), and imports nothing from alphatq.
"""

import argparse
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

FINE_TUNING_CAPACITIES = {"tries": 8192, "episodes": 768}
"""As in `alphatq/agent/replay.py`."""


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--games", type=int, required=True, help="The capacity for played games.")
    parser.add_argument("--best", type=int, required=True, help="The capacity for the best.")
    parser.add_argument(
        "--checkpoints",
        type=Path,
        required=True,
        help="A folder of its own: Reverb deletes all in it but the last name.",
    )
    parser.add_argument("--checkpoint-seconds", type=float, default=600)
    parser.add_argument(
        "--samples-per-insert",
        type=float,
        default=256,
        help="The most samples that each game pays for.",
    )
    parser.add_argument(
        "--lifeline", action="store_true", help="Stop when standard input is closed."
    )
    return parser.parse_args()


def _capacities(options: argparse.Namespace) -> dict[str, int]:
    return {"games": options.games, "best": options.best} | FINE_TUNING_CAPACITIES


def _server(options: argparse.Namespace) -> Any:
    import reverb

    # Sampling waits for games. Inserts never wait: an idle actor finds no circuit.
    tied = reverb.rate_limiters.RateLimiter(
        options.samples_per_insert, min_size_to_sample=1, min_diff=0, max_diff=sys.float_info.max
    )
    tables = []
    for name, capacity in _capacities(options).items():
        limiter = tied if name == "games" else reverb.rate_limiters.MinSize(1)
        selectors = reverb.selectors.Uniform(), reverb.selectors.Fifo()
        tables.append(reverb.Table(name, *selectors, capacity, limiter))
    checkpointer = reverb.checkpointers.DefaultCheckpointer(options.checkpoints.name)
    return reverb.Server(tables, options.port, checkpointer)


def _say(message: str) -> None:
    with suppress(OSError):  # the log may be on the disk that is full
        print(message, file=sys.stderr, flush=True)


def _is_as_asked(server: Any, options: argparse.Namespace) -> bool:
    """A checkpoint brings its own capacities and limiter."""
    tables = server.localhost_client().server_info()
    found = {name: table.max_size for name, table in tables.items()}
    rate = tables["games"].rate_limiter_info.samples_per_insert
    return bool(found == _capacities(options) and rate == options.samples_per_insert)


def _restored(options: argparse.Namespace) -> Any:
    """From the last checkpoint if that can be used, and otherwise empty. Games can be had again."""
    folder = options.checkpoints
    marker, cause = folder.with_name(f"{folder.name}.loading"), "the last start died in loading it"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
    try:
        if not marker.exists():
            with suppress(OSError):
                marker.touch()
            try:
                if _is_as_asked(server := _server(options), options):
                    return server
                server.stop()
                cause = "it has other settings"
            except Exception as error:
                cause = str(error).partition("\n")[0]
        _say(f"Starting empty, without the checkpoint in {folder}: {cause}")
        for checkpoint in folder.glob("*"):
            shutil.rmtree(checkpoint, ignore_errors=True)
        return _server(options)
    finally:
        marker.unlink(missing_ok=True)


def _save(server: Any, folder: Path) -> None:
    """Reverb syncs nothing, and leaves behind what it could not finish."""
    try:
        server.localhost_client().checkpoint()
        for file in filter(Path.is_file, folder.glob("*/*")):
            with file.open("rb") as opened:
                os.fsync(opened.fileno())
    except Exception as error:
        _say(f"Going on without a new checkpoint in {folder}: {error}")
        for checkpoint in folder.glob("*"):
            if not (checkpoint / "DONE").exists():
                shutil.rmtree(checkpoint, ignore_errors=True)


def main() -> None:
    options, stop = _options(), threading.Event()
    options.checkpoints = options.checkpoints.resolve()
    options.checkpoints.parent.mkdir(parents=True, exist_ok=True)
    os.chdir(options.checkpoints.parent)  # Reverb would take a `[` in the path for a pattern
    server = _restored(options)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())

    def follow_parent() -> None:
        sys.stdin.read()
        stop.set()

    if options.lifeline:
        threading.Thread(target=follow_parent, daemon=True).start()
    while not stop.wait(options.checkpoint_seconds):
        _save(server, options.checkpoints)
    _save(server, options.checkpoints)
    server.stop()


if __name__ == "__main__":
    main()
