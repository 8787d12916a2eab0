# Only Ray's autoscaler is given its token, and for that KubeRay binds it to a role.
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "alphatq.metadata" (list . "") | nindent 2 }}
automountServiceAccountToken: false
