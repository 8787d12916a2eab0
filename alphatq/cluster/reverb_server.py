"""One Reverb server, with the tables of games and of the best decompositions.

This is a script for Reverb's own environment (`make reverb`), and imports nothing from alphatq.
"""

import argparse
import signal
import sys
import threading
from pathlib import Path
from typing import Any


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


def _server(options: argparse.Namespace) -> Any:
    import reverb

    # Sampling waits for games. Inserts never wait: an idle actor finds no circuit.
    tied = reverb.rate_limiters.RateLimiter(
        options.samples_per_insert, min_size_to_sample=1, min_diff=0, max_diff=sys.float_info.max
    )
    tables = [
        reverb.Table(name, reverb.selectors.Uniform(), reverb.selectors.Fifo(), capacity, limiter)
        for name, capacity, limiter in (
            ("games", options.games, tied),
            ("best", options.best, reverb.rate_limiters.MinSize(1)),
        )
    ]
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    checkpointer = reverb.checkpointers.DefaultCheckpointer(str(options.checkpoints.resolve()))
    return reverb.Server(tables, options.port, checkpointer)


def main() -> None:
    options, stop = _options(), threading.Event()
    server = _server(options)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())

    def follow_parent() -> None:
        sys.stdin.read()
        stop.set()

    if options.lifeline:
        threading.Thread(target=follow_parent, daemon=True).start()
    while not stop.wait(options.checkpoint_seconds):
        server.localhost_client().checkpoint()
    server.localhost_client().checkpoint()
    server.stop()


if __name__ == "__main__":
    main()
