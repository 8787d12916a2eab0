import codecs
import contextlib
import random

import jsonschema
import pytest
import yaml

from alphatq.agent.blueprint import Blueprint
from alphatq.agent.learner import state_shapes
from alphatq.environment.game import Rules
from alphatq.errors import InputError
from alphatq.experiments import launch
from alphatq.experiments.schema import Experiment

TEXT = """\
# café
experiment:
  gadgets: factory
  targets:
    - a.qasm
    - {family: gf-mult, sizes: [2]}
  mcts:
    simulations: 32
  steps: 1e+06
cluster:
  anything: goes
"""


@pytest.fixture
def resolve(tmp_path):
    def resolve(content, *assignments):
        path = tmp_path / "launch.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return launch.resolve(launch.parse_assignments(assignments), path)

    return resolve


def test_overrides_beat_the_file_which_beats_the_preset(resolve, tmp_path):
    experiment = resolve(
        TEXT, "preset=paper", "experiment.mcts.samples=5", "learner.clip_norm=1e-2"
    )
    assert (experiment.mcts.simulations, experiment.mcts.samples) == (32, 5)
    assert (experiment.mcts.selection, experiment.learner.clip_norm) == ("puct", 0.01)
    assert experiment.steps == 1_000_000
    assert experiment.targets[0].file == str(tmp_path / "a.qasm")
    assert Experiment.model_validate_json(experiment.model_dump_json()) == experiment


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("latin-1"),
        TEXT.replace("\n", "\r\n\r\n"),
        TEXT.replace("  ", "\t").replace(": ", ":\t"),
        TEXT.rstrip(),
    ],
)
def test_any_way_of_saving_gives_the_same_experiment(resolve, content, tmp_path):
    assert resolve(TEXT) == resolve(content)
    assert launch.is_launch_file((tmp_path / "launch.yaml").rename(tmp_path / "no extension"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("simulations", "simulatons", r":8: unknown setting 'mcts.simulatons'.*'mcts.simulations'"),
        ("steps", "learning_rate", r":9: .*nearest valid name is 'learner.learning_rate'"),
        ("family", "famly", r":6: .*'targets.1.family'"),
        ("experiment", "experimnt", r":2: .*nearest valid name is 'experiment'"),
        ("32", "0", r":8: mcts.simulations: should be greater than or equal to 1, not 0"),
        ("32", "true", r":8: mcts.simulations: should be a whole number"),
        ("factory", "fast", r":3: gadgets: should be 'none', 'factory' or 'jones'"),
        ("steps: 1e+06", "gadgets: none", r":9: 'gadgets' is given twice"),
        ("steps: 1e+06", "version: 2", r":9: written in format 2"),
        ("steps: 1e+06", "time: .nan", r":9: time: should be a finite number"),
        ("steps: 1e+06", "learner: 5", r":9: learner: should be a group of settings"),
        (", sizes: [2]", "", r":6: .*'family' and 'sizes' go together"),
        ("[2]}", "[2}", r":6: not valid YAML"),
        ("anything: goes", "loop: &loop [*loop]", r":11: past the limit"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(resolve, old, new, message):
    with pytest.raises(InputError, match="launch.yaml" + message):
        resolve(TEXT.replace(old, new))


def test_a_bad_assignment_is_not_blamed_on_the_file(resolve):
    with pytest.raises(InputError, match=r"^unknown setting 'mcts.sample'.*'mcts.samples'"):
        resolve(TEXT, "mcts.sample=3")
    with pytest.raises(InputError, match="expected KEY=VALUE"):
        resolve(TEXT, "mcts.samples")


def test_mutated_files_give_an_experiment_or_a_clear_error(resolve):
    rng, accepted = random.Random(0), 0
    for _ in range(300):
        letters = list(TEXT)
        for _ in range(rng.randint(1, 3)):
            letters[rng.randrange(len(letters))] = rng.choice([*":-[]{}&*!?|>'\"\n\t 0.\x07", ""])
        with contextlib.suppress(InputError):
            accepted += isinstance(resolve("".join(letters)), Experiment)
    assert 0 < accepted < 300


def test_the_json_schema_agrees():
    schema, given = Experiment.model_json_schema(), yaml.safe_load(TEXT)["experiment"]
    jsonschema.validate(given | {"steps": 5}, schema)
    for wrong in ({"steps": 0}, {"steps": 5, "mcts": {"simulatons": 1}}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(given | wrong, schema)


@pytest.mark.parametrize(("size", "chunk"), [(60, 10), (72, 12)])
def test_the_paper_preset_builds_the_papers_network(size, chunk):
    paper = launch.resolve({"preset": "paper", "game": {"size": size}, "network": {"chunk": chunk}})
    assert (paper.mcts.simulations, paper.learner.batch, paper.network.heads) == (800, 2048, 16)
    rules = Rules.of(paper.game, paper.gadgets, 3, True)
    assert (rules.max_moves, paper.demonstrations.max_moves) == (250, 125)
    state = state_shapes(Blueprint(rules, paper.agent_settings()))
    torso, policy = (state.params["params"][part] for part in ("torso", "policy"))
    assert torso["Dense_0"]["kernel"].shape == (size + 20 + 1, 512)
    assert [torso[name].shape for name in torso if "beta" in name] == [(size, size, 1)] * 4
    assert len(policy) == 6


def test_only_a_taught_agent_has_the_curriculum_and_given_shares_still_fit():
    def learner(**given):
        settings = launch.resolve({"preset": "small"} | given).learner
        return settings.curriculum, settings.best_share

    assert learner() == (True, 0.5)
    assert learner(agent_only=True) == learner(preset="paper") == (False, 0.125)
    assert learner(learner={"games_share": 0.75}) == (True, 0.25)
    assert learner(learner={"curriculum": False, "best_share": 0.2}) == (False, 0.2)


def test_scalars_mean_what_they_say(resolve, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    text = "experiment: {steps: 0100, zero: 5:7, time: 1:30, unitary: yes, seed: 1_000,\n"
    experiment = resolve(text + "  targets: [~/a.qasm, {family: mcx, sizes: [010], name: no}]}")
    assert (experiment.steps, experiment.zero, experiment.time) == (100, "5:7", 90)
    assert (experiment.unitary, experiment.seed) == (True, 1000)
    first, second = experiment.targets
    assert (first.file, second.sizes, second.name) == (f"{tmp_path}/home/a.qasm", (10,), "no")
    assert resolve(TEXT, "steps=0100").steps == 100


@pytest.mark.parametrize("name", ["learning_rate", "games_share", "weight_decay"])
@pytest.mark.parametrize("value", ["yes", "true", "off"])
def test_a_truth_value_is_no_number(resolve, name, value):
    with pytest.raises(InputError, match=f":3: learner.{name}: should be a"):
        resolve(f"experiment:\n  learner:\n    {name}: {value}\n")


@pytest.mark.parametrize(
    ("given", "preset"),
    [
        ({}, "pointer"),
        ({"game": {"size": 20}, "mcts": {"samples": 3}, "network": {}}, "pointer"),
        ({"network": {"layers": 1}}, "small"),
        ({"preset": "small"}, "small"),
        ({"trains": "guide"}, "small"),
    ],
)
def test_the_pointer_is_the_default_unless_the_papers_network_is_named(given, preset):
    experiment = launch.resolve(given)
    assert (experiment.preset, experiment.has_the_pointer) == (preset, preset == "pointer")


def test_one_networks_settings_are_refused_for_the_other(resolve):
    with pytest.raises(InputError, match=r"launch.yaml:1: preset: should be 'small' or 'paper'"):
        resolve("experiment: {preset: pointer, network: {layers: 2}}")
    with pytest.raises(InputError, match=r"launch.yaml:1: pointer: has no effect with .*small"):
        resolve("experiment: {network: {layers: 2}, pointer: {width: 8}}")


def test_the_pointers_shares_yield_to_one_that_is_given():
    def shares(**given):
        settings = launch.resolve({"learner": given}).learner
        return settings.games_share, settings.best_share

    assert shares(best_share=0.5) == (0.5, 0.5)
    assert shares(games_share=1) == (1, 0)
