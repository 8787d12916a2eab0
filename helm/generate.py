"""Writes the chart's files that follow from the code: `python helm/generate.py FOLDER`.

values.schema.json  the experiment's schema, and the shape of values.yaml's `cluster`
capacities.json     each preset's replay capacities, for the Reverb servers

With a second argument, it also writes `dashboards/alerts.yaml` to that file, as a PrometheusRule.
"""

import json
import sys
from pathlib import Path
from typing import Any

import yaml

from alphatq.experiments import launch
from alphatq.experiments.schema import PRESETS, Experiment

Schema = dict[str, Any]

_QUANTITY = {"type": "string", "pattern": r"^\d+(\.\d+)?([kMGT]|[KMGT]i)$"}
_NATURAL = {"type": "integer", "minimum": 0}
_OBJECTS = {"type": "array", "items": {"type": "object"}}
_TEXTS = {"type": "object", "additionalProperties": {"type": "string"}}
_SPECIAL: dict[str, Schema] = {
    "accelerator": {"enum": ["cpu", "gpu", "tpu"]},
    "accessMode": {"enum": ["ReadWriteOnce", "ReadWriteMany"]},
    "annotations": _TEXTS,
    "avoidSpot": {"enum": ["prefer", "require", "never"]},
    "circuits": {"type": "object", "maxProperties": 1, "additionalProperties": {"type": "object"}},
    "cpu": {"type": ["number", "string"], "exclusiveMinimum": 0, "pattern": r"^\d+(m|\.\d+)?$"},
    "deadlineSeconds": _NATURAL,
    "env": _OBJECTS,
    "ephemeralStorage": _QUANTITY,
    "extraEgress": _OBJECTS,
    "labels": _TEXTS,
    "lingerSeconds": _NATURAL,
    "memory": _QUANTITY,
    "nodeSelector": _TEXTS,
    "pods": _NATURAL,
    "pullPolicy": {"enum": ["Always", "IfNotPresent", "Never"]},
    "pullSecrets": {"type": "array", "items": {"type": "string"}},
    "retries": _NATURAL,
    "size": _QUANTITY,
    "startDeadlineSeconds": _NATURAL,
    "startPods": _NATURAL,
    "storageSize": _QUANTITY,
    "tolerations": _OBJECTS,
    "topology": {"type": "string", "pattern": r"^[1-9]\d*(x[1-9]\d*){1,2}$"},
}
"""The values whose default does not say all that they may be."""
_BY_TYPE: dict[type, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer", "minimum": 1},
    str: {"type": "string"},
}


def _shape_of(name: str, default: object) -> Schema:
    if name in _SPECIAL:
        return _SPECIAL[name]
    if not isinstance(default, dict):
        return _BY_TYPE[type(default)]
    return {
        "type": "object",
        "properties": {key: _shape_of(key, value) for key, value in default.items()},
        "required": list(default),
        "additionalProperties": False,
    }


def _bare(schema: Any) -> Any:
    """Only what validates, with bounds in JSON's words. Defaults depend on the preset."""
    if isinstance(schema, list):
        return [_bare(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    words = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
    dropped = ("title", "description", "default")
    return {words.get(key, key): _bare(each) for key, each in schema.items() if key not in dropped}


def values_schema() -> Schema:
    defaults = yaml.safe_load((Path(__file__).parent / "alphatq/values.yaml").read_text())
    experiment = _bare(Experiment.model_json_schema(ref_template="#/definitions/{model}"))
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "$comment": "Written by `make chart-schema`.",
        "type": "object",
        "definitions": experiment.pop("$defs"),
        "properties": {
            "experiment": experiment,
            "cluster": _shape_of("cluster", defaults["cluster"]),
            "global": {"type": "object"},
        },
        "additionalProperties": False,
    }


def capacities() -> dict[str, dict[str, int]]:
    return {name: launch.resolve({"preset": name}).replay.model_dump() for name in PRESETS}


def prometheus_rule() -> str:
    root = Path(__file__).parent.parent
    metadata = yaml.safe_load((root / "k8s/pod-monitor.yaml").read_text())["metadata"]
    rule = {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": metadata,
        "spec": yaml.safe_load((root / "dashboards/alerts.yaml").read_text()),
    }
    return "# Written by `make chart-schema`.\n" + yaml.safe_dump(rule, sort_keys=False)


if __name__ == "__main__":
    for file, content in (
        ("values.schema.json", values_schema()),
        ("capacities.json", capacities()),
    ):
        Path(sys.argv[1], file).write_text(json.dumps(content, indent=1) + "\n")
    for file in sys.argv[2:]:
        Path(file).write_text(prometheus_rule())
