apiVersion: v1
kind: Namespace
metadata:
  name: alphatq
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# All that `--release`, the logs and TensorBoard need. Bind it to those who take results.
# Kubernetes cannot limit exec to some pods, so they can enter any pod of this namespace.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: alphatq-results
  namespace: alphatq
rules:
  - apiGroups: [""]
    resources: [events, pods, pods/log, services]
    verbs: [get, list, watch]
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch]
  - apiGroups: [ray.io]
    resources: [rayjobs]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [pods/exec, pods/portforward]
    verbs: [get, create]
