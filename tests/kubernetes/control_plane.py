"""etcd, the API server and the controllers, with their credentials."""

import json
import secrets
import subprocess

from tests.kubernetes import layout

_NAMES = f"IP:{layout.ADDRESS},IP:10.96.0.1,DNS:kubernetes.default,DNS:kubernetes.default.svc"
_USERS = {
    layout.ADMIN: "admin,1,system:masters",
    layout.OPERATOR: "system:serviceaccount:kuberay:kuberay-operator,2",
}
_ETCD = "http://127.0.0.1:2379"


def flags(program, **settings):
    return [program, *(f"--{name.replace('_', '-')}={value}" for name, value in settings.items())]


def _write_credentials(folder):
    """One key signs the server's certificate and the service accounts' tokens."""
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=cluster"]
    files = ["-keyout", folder / "server.key", "-out", folder / "server.crt"]
    subprocess.run(
        [*request, *files, "-addext", f"subjectAltName={_NAMES}"], check=True, capture_output=True
    )
    tokens = {name: secrets.token_hex(16) for name in _USERS}
    for name, token in tokens.items():
        (folder / f"{name}.token").write_text(token)
    (folder / "tokens.csv").write_text("".join(f"{tokens[n]},{_USERS[n]}\n" for n in _USERS))
    server = {"server": layout.SERVER, "certificate-authority": str(folder / "server.crt")}
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "own", "cluster": server}],
        "users": [{"name": "own", "user": {"token": tokens[layout.ADMIN]}}],
        "contexts": [{"name": "own", "context": {"cluster": "own", "user": "own"}}],
        "current-context": "own",
    }
    (folder / "kubeconfig").touch(0o600)
    (folder / "kubeconfig").write_text(json.dumps(config))


def after_the_server(folder, command):
    """The command, once the API server has first been ready."""
    return ["sh", "-c", 'until [ -e "$0" ]; do sleep 0.2; done; exec "$@"', folder / "up", *command]


def daemons(folder):
    _write_credentials(folder)
    key, certificate = folder / "server.key", folder / "server.crt"
    clients = {
        "kube-controller-manager": flags(
            "kube-controller-manager",
            kubeconfig=folder / "kubeconfig",
            leader_elect="false",
            secure_port=0,
            root_ca_file=certificate,
            service_account_private_key_file=key,
            flex_volume_plugin_dir="/var/lib/volume-plugins",
            kube_api_qps=200,
        ),
        "volumes": layout.module("volumes", folder),
        "kuberay": layout.module("kuberay.operator", folder),
    }
    return {
        "etcd": flags(
            "etcd",
            data_dir="/var/lib/etcd",
            listen_client_urls=_ETCD,
            advertise_client_urls=_ETCD,
            unsafe_no_fsync="true",
        ),
        "kube-apiserver": flags(
            "kube-apiserver",
            etcd_servers=_ETCD,
            advertise_address=layout.ADDRESS,
            bind_address=layout.ADDRESS,
            tls_cert_file=certificate,
            tls_private_key_file=key,
            token_auth_file=folder / "tokens.csv",
            authorization_mode="RBAC",
            enable_admission_plugins="OwnerReferencesPermissionEnforcement",
            service_cluster_ip_range=layout.SERVICE_RANGE,
            service_account_issuer="https://kubernetes.default.svc",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            kubelet_preferred_address_types="InternalIP",
            # The second needs a later etcd than conda-forge has.
            feature_gates="MutatingAdmissionPolicy=true,SizeBasedListCostEstimate=false",
            runtime_config="admissionregistration.k8s.io/v1beta1=true",
        ),
    } | {name: after_the_server(folder, command) for name, command in clients.items()}
