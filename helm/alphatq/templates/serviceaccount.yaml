# No pod calls the Kubernetes API, so this has no role, and its token is not mounted.
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "alphatq.metadata" (list . "") | nindent 2 }}
automountServiceAccountToken: false
