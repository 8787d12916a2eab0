#!/usr/bin/env bash
# `make kind`: trains launch/cpu-small.yaml on a kind cluster, and exports its circuits to out/kind.
# Docker needs about 7 CPUs and 16 GiB. `kind delete cluster --name alphatq` removes it all.
set -euo pipefail
cd "$(dirname "$0")/.."

for tool in docker kind helm kubectl; do
  command -v "$tool" >/dev/null || { echo "make kind needs $tool on the PATH" >&2; exit 2; }
done
tag=$(sed -n 's/^appVersion: //p' helm/alphatq/Chart.yaml)
arch=$(docker version --format '{{.Server.Arch}}')
cpu=x86-64-v3
[ "$arch" = amd64 ] || cpu=generic

docker build -f k8s/Dockerfile --target cpu --build-arg KERNEL_CPU=$cpu -t "alphatq-cpu:$tag" .
docker build -f k8s/Dockerfile.reverb -t "alphatq-reverb:$tag" .

# A configuration of its own, so that no other cluster is touched.
mkdir -p out/kind
export KUBECONFIG=$PWD/out/kind/kubeconfig
if kind get clusters | grep -x alphatq >/dev/null; then
  kind export kubeconfig --name alphatq
else
  kind create cluster --name alphatq --wait 5m
fi
kind load docker-image --name alphatq "alphatq-cpu:$tag" "alphatq-reverb:$tag"

kubectl apply -f k8s/namespace.yaml
kubectl config set-context --current --namespace alphatq
helm upgrade --install kuberay-operator kuberay-operator --version 1.7.0 --wait \
  --repo https://ray-project.github.io/kuberay-helm/ \
  --namespace kuberay --create-namespace -f k8s/kuberay-values.yaml

# On ARM, Reverb runs under Docker's emulation. The check of the settings may take a minute.
helm upgrade --install small helm/alphatq -f launch/cpu-small.yaml --timeout 10m \
  --set experiment.time=120 --set "cluster.reverb.nodeSelector.kubernetes\.io/arch=$arch"
kubectl wait rayjob/small --for=jsonpath='{.status.dashboardURL}' --timeout=15m
kubectl rollout status deployment/small-tensorboard
helm test small --logs --timeout 15m
kubectl wait rayjob/small --for=jsonpath='{.status.jobDeploymentStatus}'=Complete --timeout=15m
alphatq export --release small -o out/kind
echo "To look around: export KUBECONFIG=$KUBECONFIG"
