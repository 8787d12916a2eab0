import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from alphatq.cluster.servers import free_port
from tests.cluster.support import ROOT, succeed


def test_two_processes_learn_as_one_does(loopback, tmp_path, caches):
    meeting_point = f"127.0.0.1:{free_port()}"
    variables = {"JAX_PLATFORMS": "cpu", "PYTHONPATH": str(ROOT), **caches}

    def learn(hosts, rank):
        command = sys.executable, "-m", "tests.cluster.learner_process", tmp_path, meeting_point
        succeed(*command, hosts, rank, env=variables)
        return np.load(tmp_path / f"{rank}-of-{hosts}.npz")

    with ThreadPoolExecutor() as pool:
        alone, first, second = pool.map(learn, (1, 2, 2), (0, 0, 1))
    assert (alone["processes"], first["processes"]) == (1, 2)
    np.testing.assert_array_equal(first["change"], second["change"])
    np.testing.assert_allclose(first["losses"], alone["losses"], rtol=1e-4)
    # Adam magnifies rounding where a gradient is all but zero, so the updates are compared whole.
    error = np.linalg.norm(first["change"] - alone["change"]) / np.linalg.norm(alone["change"])
    print(f"relative difference of the updates: {error:.1e}")
    assert error < 1e-2
