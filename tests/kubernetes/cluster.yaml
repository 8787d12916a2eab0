apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata:
  name: standard
  annotations: {storageclass.kubernetes.io/is-default-class: "true"}
provisioner: alphatq/volumes
allowVolumeExpansion: true
---
# One small machine takes the pods of a launch file only if they ask for little. Limits stay.
apiVersion: admissionregistration.k8s.io/v1beta1
kind: MutatingAdmissionPolicy
metadata:
  name: overcommit
spec:
  matchConstraints:
    resourceRules:
      - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
  failurePolicy: Fail
  reinvocationPolicy: Never
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          object.spec.containers.transformList(i, container, JSONPatch{
            op: "replace",
            path: "/spec/containers/" + string(i) + "/resources/requests",
            value: {"cpu": "50m", "memory": "64Mi"}})
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          object.spec.?initContainers.orValue([]).transformList(i, container, JSONPatch{
            op: "replace",
            path: "/spec/initContainers/" + string(i) + "/resources/requests",
            value: {"cpu": "50m", "memory": "64Mi"}})
---
apiVersion: admissionregistration.k8s.io/v1beta1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: overcommit
spec:
  policyName: overcommit
