{{- if include "alphatq.isLive" . }}
{{- $labels := include "alphatq.componentLabels" (list . "test") }}
# Helm would leave a failed check and the pod of `helm test` behind. This takes the name of the one,
# adopts the other, and ends without running a pod. Deleting it then deletes what it has adopted.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "alphatq.metadata" (list . "-check") | nindent 2 }}
  annotations:
    helm.sh/hook: post-delete
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
spec:
  completions: 0
  parallelism: 0
  manualSelector: true
  selector:
    matchLabels:
      {{- $labels | nindent 6 }}
  template:
    metadata:
      labels:
        {{- $labels | nindent 8 }}
    spec:
      {{- include "alphatq.pod" (dict "root" . "role" "check" "place" .Values.cluster.head) | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: none
          {{- include "alphatq.container" (dict "root" . "image" "cpu" "cpu" "100m" "memory" "64Mi") | nindent 10 }}
{{- end }}
