"""`helm install -f launch/guide.yaml` with a hard target, from its install to its export."""

import json

import yaml

from alphatq.search.guided.guide import Guide
from tests.cluster.rehearsal import Stage
from tests.cluster.support import ROOT, render, succeed
from tests.support import as_circuit, polynomial_product


def test_the_guide_trains_and_its_target_improves(reverb, sandbox, tmp_path, caches):
    target = {"name": "product", "text": as_circuit(polynomial_product(5, 5))}
    settings = {"targets": [target], "steps": 6, "loop": {"report_seconds": 1}}
    changes = {
        "experiment": settings,
        "cluster": {"actors": {"pods": 1, "perPod": 1}, "lingerSeconds": 0},
    }
    (tmp_path / "changes.yaml").write_text(yaml.safe_dump(changes))
    files = "-f", ROOT / "launch/guide.yaml", "-f", tmp_path / "changes.yaml"
    stage = Stage(tmp_path, render(*files, release="guide"), {}, caches)
    try:
        stage.operator.unschedulable.add("tensorboard")
        stage.until(lambda: stage.operator.job_status == "SUCCEEDED", "the end")
        assert not stage.operator.failures, stage.operator.log
    finally:
        stage.close()
    run, out = tmp_path / "claims/guide-run/guide", tmp_path / "out"
    exported = json.loads(succeed("alphatq", "export", run, "-o", out, "--json"))
    assert exported["guide"]["step"] == 6
    assert Guide.read(out / "guide.npz").arrays["outputs/bias"].any()
    product = exported["targets"]["product"]
    assert product["before"]["ccz"] == 25 and product["after"]["ccz"] <= 17
