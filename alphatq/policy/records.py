"""A walk's tries as items of the replay. They are small, so that a batch draws on many walks."""

from alphatq.agent.replay import GAMES, Items, Layout
from alphatq.search.graphs import Tries
from alphatq.search.policy import FEATURES

_TRIES_IN_AN_ITEM = 64

LAYOUT: Layout = {
    GAMES: {
        "features": ((_TRIES_IN_AN_ITEM, FEATURES), "float16"),
        "rewards": ((_TRIES_IN_AN_ITEM,), "float32"),
        "work": ((_TRIES_IN_AN_ITEM,), "float32"),
    }
}


def items_of(tries: Tries) -> Items:
    fields = LAYOUT[GAMES].items()
    return {name: getattr(tries, name).reshape(-1, *shape) for name, (shape, _) in fields}
