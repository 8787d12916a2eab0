# Values for the chart kuberay-operator, version 1.7.0.
image:
  tag: v1.7.0
watchNamespace: [alphatq]
# Its default, a tenth of a CPU and 512 MiB, is meant for a few dozen pods.
resources:
  requests: {cpu: 500m, memory: 2Gi}
  limits: {cpu: "2", memory: 2Gi}
env:
  # After 300 s without its head, KubeRay would fail a job and never retry it. This is 30 days.
  - {name: RAYJOB_STATUS_CHECK_TIMEOUT_SECONDS, value: "2592000"}
