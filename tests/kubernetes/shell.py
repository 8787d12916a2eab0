"""`make cluster-shell`: a shell on the one-node cluster, which has the real images."""

import os
import subprocess

from tests.kubernetes import images
from tests.kubernetes.cluster import Cluster

if __name__ == "__main__":
    with Cluster() as cluster:
        cluster.load(*images.archives())
        print("helm and kubectl now reach the cluster, and nothing else. It ends with this shell.")
        subprocess.run([os.environ.get("SHELL", "bash")], env=cluster.environment)
