"""An option that is declared once reaches all that take options."""

import inspect

import typer

import alphatq
from alphatq.cli.app import app
from alphatq.experiments.schema import Experiment
from alphatq.options import Goal, Options, declarations


def test_each_option_is_a_flag_and_a_keyword():
    commands = typer.main.get_command(app).commands
    for name, _, default, declared in declarations(Options):
        assert inspect.signature(alphatq.optimize).parameters[name].default == default
        for command in declared.commands:
            flags = {flag for parameter in commands[command].params for flag in parameter.opts}
            assert "--" + name.replace("_", "-") in flags


def test_an_experiment_hands_on_each_part_of_its_goal():
    given = {"gadgets": "factory", "unitary": True, "zero": "3", "epsilon": 0.1}
    given |= {"two_qubit_cost": 0.5, "ancillas": 0}
    options = Experiment(**given).options()
    assert {name: getattr(options, name) for name in given} == given
    assert {name for name, *_ in declarations(Goal)} <= Experiment.model_fields.keys()
