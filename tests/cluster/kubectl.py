"""A stand-in for `kubectl get pods` and `kubectl exec`. Its first argument describes the pods."""

import argparse
import json
import subprocess
import sys
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("pods", type=lambda path: json.loads(Path(path).read_text()))
    verbs = parser.add_subparsers(dest="verb", required=True)
    get, execute = verbs.add_parser("get"), verbs.add_parser("exec")
    get.add_argument("kind", choices=["pods"])
    get.add_argument("--selector", required=True)
    get.add_argument("--output", choices=["json"], required=True)
    get.add_argument("--request-timeout")
    execute.add_argument("pod")
    execute.add_argument("--container", required=True)
    execute.add_argument("command", nargs="+")
    given = parser.parse_args()
    if given.verb == "exec":
        sys.exit(subprocess.call(given.pods[given.pod]["enter"][given.container] + given.command))
    wanted = dict(pair.split("=") for pair in given.selector.split(","))
    items = [
        {"metadata": {"name": name}, "status": {"phase": pod.get("phase", "Running")}}
        for name, pod in given.pods.items()
        if wanted.items() <= pod["labels"].items()
    ]
    print(json.dumps({"items": items}))


if __name__ == "__main__":
    main()
