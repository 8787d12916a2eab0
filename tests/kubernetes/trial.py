"""`make cluster`: the manual's first experiment, on the one-node cluster and the real images."""

import shutil
import sys

from tests.kubernetes import images, manual
from tests.kubernetes.cluster import Cluster

if __name__ == "__main__":
    with Cluster() as cluster:
        cluster.load(*images.archives())
        for command in manual.commands("An experiment"):
            manual.follow(cluster, command)
        shutil.copytree(manual.workplace(cluster) / "out", sys.argv[1], dirs_exist_ok=True)
    print(f"The cluster is gone, and the circuits are in {sys.argv[1]}.")
