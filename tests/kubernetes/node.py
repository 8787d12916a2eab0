"""The scheduler and the one node: containerd, a kubelet, kube-proxy and DNS."""

import json
import shlex

from tests.kubernetes import layout
from tests.kubernetes.control_plane import after_the_server, flags

PAUSE_IMAGE = "localhost/pause:1"


def _write(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return path


def _runtime(folder):
    """runc, but that a container of the checkout's images is first given its mounts."""
    edit = shlex.join(layout.module("runtime", folder))
    script = f'#!/bin/sh\ncase " $* " in *" create "*) {edit} "$@" || exit;; esac\nexec runc "$@"\n'
    _write(path := folder / "runtime", script).chmod(0o755)
    return path


def _containerd(folder):
    addresses = {"type": "host-local", "subnet": layout.POD_RANGE}
    addresses |= {"routes": [{"dst": layout.SERVICE_RANGE}]}
    bridge = {"type": "bridge", "bridge": layout.BRIDGE, "isGateway": True, "ipam": addresses}
    _write(
        folder / "cni/pods.conflist", {"cniVersion": "1.0.0", "name": "pods", "plugins": [bridge]}
    )
    settings = f"""
        version = 2
        disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.snapshotter.v1.aufs"]
        [plugins."io.containerd.grpc.v1.cri"]
        sandbox_image = "{PAUSE_IMAGE}"
        restrict_oom_score_adj = true
        disable_apparmor = true
        cni = {{bin_dir = "{layout.PROGRAMS}", conf_dir = "{folder}/cni"}}
        [plugins."io.containerd.grpc.v1.cri".containerd.runtimes.runc]
        runtime_type = "io.containerd.runc.v2"
        options = {{BinaryName = "{_runtime(folder)}"}}
    """
    return flags("containerd", config=_write(folder / "containerd.toml", settings))


def _kubelet(folder):
    settings = {
        "apiVersion": "kubelet.config.k8s.io/v1beta1",
        "kind": "KubeletConfiguration",
        "containerRuntimeEndpoint": "unix:///run/containerd/containerd.sock",
        "authentication": {"anonymous": {"enabled": True}, "webhook": {"enabled": False}},
        "authorization": {"mode": "AlwaysAllow"},
        "cgroupDriver": "cgroupfs",
        "failCgroupV1": False,
        "failSwapOn": False,
        "protectKernelDefaults": True,
        "oomScoreAdj": 0,
        "clusterDNS": [layout.ADDRESS],
        "clusterDomain": "cluster.local",
        "resolvConf": "",
        "volumePluginDir": "/var/lib/volume-plugins",
        "syncFrequency": "10s",
        # An image that it deleted could not be pulled again.
        "imageGCHighThresholdPercent": 100,
        "evictionHard": {"nodefs.available": "256Mi"},
    }
    config = _write(folder / "kubelet.json", settings)
    return flags("kubelet", config=config, kubeconfig=folder / "kubeconfig", node_ip=layout.ADDRESS)


def _proxy(folder):
    """With these zeros it leaves the machine's connection tracking as it is."""
    return flags(
        "kube-proxy",
        kubeconfig=folder / "kubeconfig",
        cluster_cidr=layout.POD_RANGE,
        oom_score_adj=0,
        conntrack_max_per_core=0,
        conntrack_tcp_timeout_established=0,
        conntrack_tcp_timeout_close_wait=0,
    )


def _dns(folder):
    settings = f"""
        .:53 {{
            bind {layout.ADDRESS}
            kubernetes cluster.local in-addr.arpa {{
                kubeconfig {folder}/kubeconfig own
            }}
        }}
    """
    return flags("coredns", conf=_write(folder / "Corefile", settings))


def daemons(folder):
    scheduler = flags(
        "kube-scheduler", kubeconfig=folder / "kubeconfig", leader_elect="false", secure_port=0
    )
    clients = scheduler, _kubelet(folder), _proxy(folder), _dns(folder)
    return {"containerd": _containerd(folder)} | {
        command[0]: after_the_server(folder, command) for command in clients
    }
