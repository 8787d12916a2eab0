"""The experiment: what to train on, and every setting. The defaults are the `small` preset."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from alphatq.agent.settings import AgentSettings
from alphatq.environment.settings import Count, Natural, Positive, Real, Section
from alphatq.guide.settings import GuideSettings
from alphatq.network.settings import NetworkSettings
from alphatq.options import Declaration, Goal, Options, declarations
from alphatq.pointer.settings import PointerSettings
from alphatq.policy.settings import PolicySettings

FORMAT_VERSION = 1

_AGENT_QUBITS, _POINTER_QUBITS = 40, 128

_Qubits = Annotated[str, Field(coerce_numbers_to_str=True)]


class TargetSource(Section):
    """Where a target comes from: one of `file`, `family` and `text`. A bare string is a file."""

    file: str | None = None
    """A circuit, a `.npy` signature tensor or a folder of them, relative to the launch file."""
    family: str | None = None
    """A family of `alphatq generate`."""
    sizes: tuple[Count, ...] = ()
    """The sizes of one circuit of that family."""
    text: str | None = None
    """A circuit, written out. It needs a `name`."""
    name: Annotated[str, Field(pattern=r"^\w[^/\\\x00]*$", max_length=200)] | None = None
    """The name in reports and exports. By default the file's stem, or the family and sizes."""
    zero: _Qubits | None = None
    """In place of the experiment's `zero`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.file, self.family, self.text)) != 1:
            raise ValueError("a target has exactly one of 'file', 'family' and 'text'")
        if bool(self.sizes) != (self.family is not None):
            raise ValueError("'family' and 'sizes' go together")
        if self.text is not None and self.name is None:
            raise ValueError("a target given as 'text' needs a 'name'")
        return self


def _file_if_bare(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


_Target = Annotated[
    TargetSource, BeforeValidator(_file_if_bare, json_schema_input_type=str | TargetSource)
]


class SearchSettings(Section):
    """The algebraic search's help. `agent_only` switches it off."""

    share: Annotated[Real, Field(ge=0, lt=1)] | None = None
    """The share of the time that it takes, after a first pass over every target. By default 0.9
    while it gains, or works on a target that the agent cannot improve, and otherwise 0.15."""
    seconds: Positive = 1.0
    """The length of a turn: on a variant's tensors, on a graph, or for polishing one game. A
    large fleet has about a second for each 50 actors."""
    fine_tuning_share: Annotated[Real, Field(ge=0, lt=1)] = 0.1
    """The most of the search's time that goes to fine-tuning the guide and the policy on its own
    targets. With 0, the search keeps the weights that ship."""


class LoopSettings(Section):
    """The pace of training."""

    steps_per_move: Count = 8
    """On one machine: learner steps for each move of the actor's batch of games."""
    report_seconds: Positive = 5.0
    """The time between updates of TensorBoard, the live table and `alphatq status`."""
    checkpoint_seconds: Positive = 60.0
    """The time between checkpoints."""


_SETTING_TYPES: dict[Any, Any] = {str: _Qubits, int: Natural, float: Real}


def _as_setting(kind: Any, default: Any, declared: Declaration) -> tuple[Any, Any]:
    """An option's type, as a launch file may spell it and within its limits, and its field."""
    plain, *_ = get_args(kind) or [kind]
    limited: Any = Annotated[
        _SETTING_TYPES.get(plain, plain), Field(ge=declared.least, le=declared.most)
    ]
    if default is None:
        return limited | None, Field(None, description=declared.help)
    return limited, Field(plain(default), description=declared.help)


if TYPE_CHECKING:
    _GoalSettings = Goal
else:
    _GoalSettings = create_model(
        "_GoalSettings",
        __base__=Section,
        **{name: _as_setting(*details) for name, *details in declarations(Goal)},
    )


class Experiment(_GoalSettings, AgentSettings):  # type: ignore[misc]
    """The `experiment` key of a launch file."""

    version: Literal[1] = 1
    """The format of these settings."""
    preset: Literal["pointer", "small", "paper", "guide", "policy"] = "small"
    """The agent's network, and the values of the settings that are not given. A new run has
    `pointer`, unless it sets a key of `network` or trains another network than the agent's."""
    trains: Literal["agent", "guide", "policy"] = "agent"
    """What the learner trains: the agent that plays TensorGame, the guide of the search, or the
    policy of the logic walk. Beside the agent, the other two are fine-tuned."""
    targets: tuple[_Target, ...] = ()
    """The circuits and tensors to optimise."""
    max_qubits: Annotated[Count, Field(ge=3)] | None = None
    """Circuits are split into tensors of at most this many variables. By default only the agent's
    tensors are: at `game.size`, or else at 128, or at 40 for the paper's network."""
    agent_only: bool = False
    """Whether the agent gets no help from the search or from the inputs' own decompositions."""
    seed: Natural = 0
    """The seed of the splitting, the first weights and all play."""
    time: Positive | None = None
    """Seconds to train for, each time the run is started, once it is ready to."""
    steps: Count | None = None
    """The learner step to stop at. With neither this nor `time`, training goes on until it is
    interrupted or the agent has met every lower bound."""
    pointer: PointerSettings = PointerSettings()
    guide: GuideSettings = GuideSettings()
    policy: PolicySettings = PolicySettings()
    search: SearchSettings = SearchSettings()
    loop: LoopSettings = LoopSettings()

    @model_validator(mode="after")
    def _policy_suits_the_run(self) -> Self:
        if self.policy.start == ("off" if self.trains == "policy" else "random"):
            raise ValueError(
                f"policy.start cannot be '{self.policy.start}' with trains: {self.trains}"
            )
        return self

    @field_validator("preset")
    @classmethod
    def _has_the_network_that_is_shaped(cls, preset: str, earlier: ValidationInfo) -> str:
        if preset == "pointer" and earlier.data.get("network") not in (None, NetworkSettings()):
            raise ValueError("should be 'small' or 'paper', whose network the 'network' keys shape")
        return preset

    @field_validator("pointer")
    @classmethod
    def _is_for_the_pointer(cls, given: PointerSettings, earlier: ValidationInfo) -> Any:
        if given != PointerSettings() and earlier.data.get("preset", "pointer") != "pointer":
            raise ValueError(f"has no effect with the preset '{earlier.data['preset']}'")
        return given

    @property
    def has_the_pointer(self) -> bool:
        return self.trains == "agent" and self.preset == "pointer"

    @property
    def fine_tunes(self) -> bool:
        return self.trains == "agent" and not self.agent_only and self.search.fine_tuning_share > 0

    @property
    def samples_per_episode(self) -> float:
        """How often the guide's learner draws each episode on one machine."""
        return self.loop.steps_per_move * self.learner.batch / (2 * self.guide.pairs)

    @property
    def agent_qubits(self) -> int:
        """The most variables in a tensor of a target's own variant."""
        usual = _POINTER_QUBITS if self.has_the_pointer else _AGENT_QUBITS
        return self.max_qubits or max(self.game.size or 0, usual)

    def options(self, effort: int | None = None) -> Options:
        """The options that the experiment's targets are compiled and exported with."""
        goal = {name: getattr(self, name) for name, *_ in declarations(Goal)}
        return Options(**goal, effort=effort, seed=self.seed, max_qubits=self.max_qubits)

    def agent_settings(self) -> AgentSettings:
        """The part that actors and the learner need."""
        return AgentSettings(**{name: getattr(self, name) for name in AgentSettings.model_fields})


PRESETS: dict[str, dict[str, Any]] = {
    "pointer": {
        "mcts": {"simulations": 8, "samples": 6, "risk": 0.5},
        "actor": {"batch": 128},
        "learner": {
            "batch": 128,
            "games_share": 0.75,
            "best_share": 0.0625,
            "learning_rate": 5e-3,
            "warmup_steps": 20,
            "decay_steps": 20_000,
            "weight_decay": 1e-3,
        },
        "loop": {"steps_per_move": 2},
    },
    "small": {},
    "guide": {
        "trains": "guide",
        "gadgets": "factory",
        "max_qubits": 256,
        "steps": 2000,
        "learner": {"learning_rate": 2e-3, "warmup_steps": 20, "decay_steps": 2000},
        "replay": {"games": 768},
        "search": {"share": 0.15},
        "loop": {"steps_per_move": 2},
    },
    "policy": {
        "trains": "policy",
        "gadgets": "factory",
        "steps": 8000,
        "learner": {
            "batch": 64,
            "learning_rate": 5e-3,
            "warmup_steps": 20,
            "decay_steps": 8000,
            "weight_decay": 1e-3,
            "clip_norm": 1.0,
        },
        "replay": {"games": 16_384},
        "search": {"share": 0.15},
        "loop": {"steps_per_move": 12},
    },
    "paper": {
        "steps": 1_000_000,
        "game": {
            "size": 60,
            "max_moves": 250,
            "history": 20,
            "complete_toffolis": False,
            "own_basis_share": 0.16,
            "basis_additions": 0.9,
        },
        "demonstrations": {
            "max_moves": 125,
            "density": 0.25,
            "gadget_share": 0.9,
            "max_gadgets": 15,
            "toffoli_share": 0.6,
        },
        "network": {
            "layers": 4,
            "heads": 16,
            "head_depth": 32,
            "index_free": False,
            "width": 1024,
            "chunk": 10,
            "quantiles": 8,
            "permutations": 100,
        },
        "mcts": {"simulations": 800, "samples": 32, "selection": "puct"},
        "actor": {"batch": 1},
        "learner": {
            "batch": 2048,
            "learning_rate": 1e-4,
            "warmup_steps": 1000,
            "decay_steps": 500_000,
            "weight_decay": 1e-5,
        },
        "replay": {"games": 20_000, "best": 4096},
        "search": {"share": 0.15},
        "loop": {"checkpoint_seconds": 600},
    },
}
"""What each preset changes from the defaults."""

_TAUGHT_SHARE = 0.5


def _room_beside(given: Mapping[str, Any], share: str) -> float:
    """What one of the learner's shares leaves of a batch, if that share is given."""
    taken = learner.get(share) if isinstance(learner := given.get("learner"), dict) else None
    return 1 - taken if isinstance(taken, int | float) and 0 <= taken <= 1 else 1


def defaults_for(given: Mapping[str, Any], usual_preset: str = "pointer") -> dict[str, Any]:
    """The values of the settings that are not given, which have yet to be checked.

    A share of the learner's batch that is not given yields to one that is.
    """
    is_the_papers = given.get("network") or given.get("trains", "agent") != "agent"
    preset = str(given.get("preset", "small" if is_the_papers else usual_preset))
    defaults: dict[str, Any] = PRESETS.get(preset, {}) | {"preset": preset}
    best_room, games_room = _room_beside(given, "games_share"), _room_beside(given, "best_share")
    if preset == "pointer":
        learner = defaults["learner"]
        best, games = min(learner["best_share"], best_room), min(learner["games_share"], games_room)
        return defaults | {"learner": learner | {"best_share": best, "games_share": games}}
    if preset == "small" and not given.get("agent_only"):
        learner = {"curriculum": True, "best_share": min(_TAUGHT_SHARE, best_room)}
        return defaults | {"learner": learner}
    return defaults
