"""Our client against real Reverb servers."""

import itertools
import threading
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from alphatq.agent.replay import BEST, FINE_TUNING_CAPACITIES, GAMES, MemoryReplay
from alphatq.cluster import reverb_server
from alphatq.cluster.buffers import Outbox, Prefetcher
from alphatq.cluster.driver import brief_of
from alphatq.cluster.replay import ReplayAddress, ReverbReplay
from alphatq.cluster.reverb_protocol import Connection
from alphatq.cluster.servers import LocalReverb, free_port, reverb_python
from alphatq.errors import InputError
from alphatq.experiments.fine_tuning import PolicyTuning
from alphatq.experiments.games import FINE_TUNING_LAYOUT
from alphatq.experiments.learning_tasks import Fit
from alphatq.experiments.run_directory import Run
from alphatq.experiments.tasks import GraphWalks
from alphatq.search.graphs import Pilot
from alphatq.search.graphs.walkers import walk_whole
from alphatq.search.policy import shipped_policy
from tests.cluster.support import HANG_SECONDS, succeed, until
from tests.search.test_graphs import random_graph, step_settings
from tests.support import ROOT

FIELDS = {"number": ((), "int64"), "halves": ((2, 3), "float32")}
LAYOUT = {GAMES: FIELDS, BEST: FIELDS}
CAPACITY, RATIO = 200, 50


def numbered(numbers):
    numbers = np.array(numbers)
    return {"number": numbers, "halves": np.float32(numbers[:, None, None] * np.full((2, 3), 0.5))}


@pytest.fixture(scope="module")
def servers(reverb, tmp_path_factory):
    options = {"games": CAPACITY, "best": CAPACITY, "samples_per_insert": RATIO}
    started = [
        LocalReverb(tmp_path_factory.mktemp("reverb"), checkpoint_seconds=1, **options)
        for _ in range(2)
    ]
    yield started
    for server in started:
        server.close()


@pytest.fixture
def connect(servers):
    """Gives a client of the first `count` servers, all of whose tables start empty."""
    opened = []

    def connect(count=1, **changes):
        address = ReplayAddress([f"127.0.0.1:{each.port}" for each in servers[:count]], LAYOUT)
        opened.append(ReverbReplay(replace(address, **changes)))
        opened[-1].check(HANG_SECONDS)
        return opened[-1]

    connect(2)
    for server, table in itertools.product(opened[0]._servers, LAYOUT):
        request = b"\n" + bytes([len(table)]) + table.encode()
        reset = server._channel.unary_unary("/deepmind.reverb.ReverbService/Reset")
        reset(request, timeout=HANG_SECONDS)
    yield connect
    for replay in opened:
        replay.close()


def draw(replay, table, count):
    return until(lambda: replay.sample(table, count), "a sample")


@pytest.mark.parametrize("table", LAYOUT)
@pytest.mark.parametrize("kind", ["memory", "reverb"])
def test_the_contract_of_a_replay(kind, table, connect):
    replay = connect() if kind == "reverb" else MemoryReplay(dict.fromkeys(LAYOUT, CAPACITY))
    assert (replay.size(table), replay.sample(table, 1)) == (0, None)

    replay.add(table, numbered([1, 2, 3]))
    drawn = draw(replay, table, 100)
    assert set(drawn["number"]) == {1, 2, 3}
    for name, expected in numbered(drawn["number"]).items():
        np.testing.assert_array_equal(drawn[name], expected, strict=True)
    assert drawn.keys() == FIELDS.keys()
    assert {name: replay.size(name) for name in LAYOUT} == {GAMES: 0, BEST: 0, table: 3}

    replay.add(table, numbered(range(100, 150 + CAPACITY)))
    counts = np.bincount(draw(replay, table, 8000)["number"])
    assert replay.size(table) == CAPACITY
    assert not counts[:150].any(), "the oldest items leave first"
    assert len(counts) == 150 + CAPACITY
    assert counts[150:].min() > 5 and counts.max() < 90, "sampling is uniform"


def test_games_pay_for_their_samples(connect):
    replay = connect()
    replay.add(GAMES, numbered([1, 2]))
    draw(replay, GAMES, 2 * RATIO - 10)
    assert replay.sample(GAMES, 30) is None
    replay.add(GAMES, numbered([3]))
    draw(replay, GAMES, RATIO + 10)
    assert replay.sample(GAMES, 1) is None
    assert replay.census()[0][GAMES] == (3, 3, 3 * RATIO)


def test_shards_share_the_items_and_cover_for_each_other(connect):
    replay = connect(2)
    for number in range(10):
        replay.add(GAMES, numbered([number]))
        replay.add(BEST, numbered([number]))
    assert [tables[GAMES].size for tables in replay.census()] == [5, 5]
    assert {n for _ in range(2) for n in draw(replay, BEST, 200)["number"]} == set(range(10))

    live, dead = replay._servers[0].address, f"127.0.0.1:{free_port()}"
    with closing(ReverbReplay(ReplayAddress([dead, live], LAYOUT))) as limping:
        for number in range(4):
            limping.add(GAMES, numbered([number]))
        assert (limping.size(GAMES), limping.dropped) == (9, 0)


def test_the_items_of_another_run_are_passed_over(connect):
    ours, theirs = connect(), connect(owner="another")
    theirs.add(BEST, numbered([1, 2, 3]))
    assert ours.sample(BEST, 5) is None
    ours.add(BEST, numbered([4]))
    assert set(draw(ours, BEST, 5)["number"]) == {4}


def test_items_pass_to_and_from_the_official_client(connect, servers):
    replay, address = connect(), f"127.0.0.1:{servers[0].port}"
    replay.add(GAMES, numbered([7]))
    with closing(Connection(address)) as raw:
        stamp = until(lambda: raw.sample(GAMES, 1), "a sample")[0][:8]

    def encoded(number):
        return (stamp + b"".join(each.tobytes() for each in numbered([number]).values())).hex()

    script = Path(__file__).with_name("official_client.py")
    printed = succeed(reverb_python(), "-I", script, address, *map(encoded, (8, 9, 10, 11)))
    assert printed.strip() == encoded(7)
    assert set(draw(replay, BEST, 200)["number"]) == {8, 9, 10, 11}


def test_a_killed_server_comes_back_with_its_checkpoint(connect, servers):
    replay, server = connect(), servers[0]
    replay.add(GAMES, numbered([1, 2, 3]))

    def checkpoints():
        return {
            path for path in (server.log.parent / "tables").iterdir() if (path / "DONE").exists()
        }

    for _ in range(2):  # the first may have begun before the items came
        seen = checkpoints()
        until(lambda seen=seen: checkpoints() - seen, "a checkpoint")
    until(lambda: len(checkpoints()) == 1, "the earlier checkpoints to go")
    server.process.kill()
    server.process.wait()

    replay.add(GAMES, numbered([4, 5]))
    assert (replay.dropped, replay.sample(GAMES, 1), replay.census()) == (2, None, [])
    server.revive()
    until(replay.census, "the server")
    assert set(draw(replay, GAMES, 100)["number"]) == {1, 2, 3}


def test_a_server_that_is_not_there_is_named(loopback):
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=f"{address}: no Reverb server answers"):
        ReverbReplay(ReplayAddress([address], LAYOUT)).check(1)


def test_an_outbox_holds_items_until_it_is_flushed():
    replay = MemoryReplay(dict.fromkeys(LAYOUT, 10))
    outbox = Outbox(replay)
    for table, numbers in ((GAMES, [1]), (GAMES, [2, 3]), (BEST, [4])):
        outbox.add(table, numbered(numbers))
    assert outbox.size(GAMES) == 0
    outbox.flush()
    outbox.flush()
    assert (outbox.size(GAMES), outbox.size(BEST)) == (3, 1)
    assert set(outbox.sample(GAMES, 100)["number"]) == {1, 2, 3}
    outbox.add(BEST, numbered([5, 6, 7]))
    outbox.flush(most=2)
    assert set(outbox.sample(BEST, 100)["number"]) == {4, 6, 7}


def test_the_learner_does_not_wait_for_a_replay_that_hangs():
    class Hanging(MemoryReplay):
        answering = threading.Event()

        def sample(self, table, count):
            self.answering.wait(HANG_SECONDS)
            return super().sample(table, count)

    prefetcher = Prefetcher(Hanging({GAMES: 1}))
    prefetcher.add(GAMES, numbered([1]))
    assert prefetcher.sample(GAMES, 3) is None
    Hanging.answering.set()
    assert list(draw(prefetcher, GAMES, 3)["number"]) == [1, 1, 1]
    assert prefetcher.missed[GAMES] == prefetcher.asked[GAMES] - 1


def test_a_checkpoint_is_used_only_if_it_is_whole_and_has_these_settings(reverb, tmp_path):
    folder = tmp_path / "lr=[1e-3]"

    def games_at_start(capacity):
        with closing(LocalReverb(folder, games=capacity, best=5)) as server:
            replay = ReverbReplay(ReplayAddress([f"127.0.0.1:{server.port}"], LAYOUT))
            until(lambda: server.process.poll() is not None or replay.census(), "the server")
            found = replay.size(GAMES)
            replay.add(GAMES, numbered(range(50)))
            assert replay.size(GAMES) == capacity, server.log.read_text()
            replay.close()
        return found

    assert [games_at_start(capacity) for capacity in (10, 10, 20)] == [0, 10, 0]
    for file in folder.glob("tables/*/*.tfrecord"):
        file.write_bytes(file.read_bytes()[:20])
    assert games_at_start(20) == 0
    assert "Starting empty" in (folder / "server.log").read_text()


RELEASED_ITEMS = sorted((ROOT / "tests/compatibility").glob("**/replay/*.item"))


@pytest.mark.parametrize("file", RELEASED_ITEMS, ids=lambda file: "-".join(file.parts[-3::2]))
def test_an_item_that_a_release_stored_is_drawn_whole(connect, file):
    """Each field of such an item counts from 0 to 6, over and over."""
    address = brief_of(Run.open(file.parent.parent / "run"), []).replay
    replay = connect(layout=address.layout, owner=address.owner)
    replay._servers[0].insert(file.stem, [file.read_bytes()] * CAPACITY)
    item = replay.sample(file.stem, 1)
    for name, (shape, kind) in address.layout[file.stem].items():
        counted = np.arange(np.prod(shape)).reshape(1, *shape) % 7
        assert np.array_equal(item[name], counted.astype(kind))


def test_a_checkpoint_with_no_tables_for_fine_tuning_keeps_its_games(reverb, tmp_path, monkeypatch):
    """Such are those of the releases that had two tables."""
    script = Path(reverb_server.__file__).read_text()
    (tmp_path / "reverb_server.py").write_text(script.replace(" | FINE_TUNING_CAPACITIES", ""))

    def tables_at_start():
        with closing(LocalReverb(tmp_path / "replay", games=10, best=5)) as server:
            replay = ReverbReplay(ReplayAddress([f"127.0.0.1:{server.port}"], LAYOUT))
            until(lambda: server.process.poll() is not None or replay.census(), "the server")
            sizes = {name: table.size for name, table in replay.census()[0].items()}
            replay.add(GAMES, numbered(range(3)))
            replay.close()
        return sizes

    with monkeypatch.context() as patched:
        patched.setattr("alphatq.cluster.servers.__file__", str(tmp_path / "servers.py"))
        assert tables_at_start() == {GAMES: 0, BEST: 0}
    assert tables_at_start() == {GAMES: 3, BEST: 0} | dict.fromkeys(FINE_TUNING_CAPACITIES, 0)
    assert reverb_server.FINE_TUNING_CAPACITIES == FINE_TUNING_CAPACITIES


def test_one_worker_fits_the_tries_that_another_walked(connect):
    walker, fitter = (connect(layout=FINE_TUNING_LAYOUT) for _ in range(2))
    pilot, never = Pilot(shipped_policy(), records=True), threading.Event()
    walk = partial(walk_whole, random_graph(0, 9, 150, 12), step_settings(0), 10**8, 0, 0)
    (walked,) = GraphWalks([partial(walk, pilot=pilot)], HANG_SECONDS).run(1, never, walker)
    assert walked.tries is None
    course = PolicyTuning.course
    fit = Fit(course.loss, course.learner, course.table, shipped_policy(), None, 5)
    assert fit.run(1, never, fitter).step == 5
