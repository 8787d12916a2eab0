# Those of the operator's permissions that a RayJob needs, in the one namespace that it watches.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: kuberay-operator, namespace: alphatq}
rules:
  - {apiGroups: [ray.io], resources: [rayjobs, rayclusters], verbs: [get, list, watch, create, update, patch, delete]}
  - {apiGroups: [ray.io], resources: [rayjobs/status, rayclusters/status], verbs: [get, update, patch]}
  - {apiGroups: [ray.io], resources: [rayjobs/finalizers, rayclusters/finalizers], verbs: [update]}
  - {apiGroups: [""], resources: [pods, services], verbs: [get, list, watch, create, update, patch, delete]}
  - {apiGroups: [""], resources: [pods/resize], verbs: [patch]}
  - {apiGroups: [""], resources: [secrets], verbs: [get, list, watch, create]}
  - {apiGroups: [""], resources: [serviceaccounts], verbs: [get, list, watch, create, delete]}
  - {apiGroups: [batch], resources: [jobs], verbs: [get, list, watch, create, update, patch, delete]}
  - {apiGroups: [rbac.authorization.k8s.io], resources: [roles], verbs: [get, list, watch, create, update, delete]}
  - {apiGroups: [rbac.authorization.k8s.io], resources: [rolebindings], verbs: [get, list, watch, create, delete]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: kuberay-operator, namespace: alphatq}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: kuberay-operator}
subjects:
  - {kind: ServiceAccount, name: kuberay-operator, namespace: kuberay}
