"""A stand-in for the operator of KubeRay 1.7, of which there is no build to run here.

It is a controller on the real API server, with the operator's permissions. It makes the writes that
the operator's source makes for a RayJob such as ours, in that order. It leaves out events,
deadlines, and the labels that number a group's replicas.
"""

import sys
from pathlib import Path

from tests.kubernetes import layout
from tests.kubernetes.api import Api, control
from tests.kubernetes.kuberay import clusters, jobs


def main(folder):
    api = Api(folder, layout.OPERATOR)
    control(
        lambda: [jobs.reconcile(api, each) for each in api.list("RayJob")],
        lambda: [clusters.reconcile(api, each) for each in api.list("RayCluster")],
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
