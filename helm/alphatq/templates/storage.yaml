{{- with .Values.cluster.storage }}
{{- if not .existingClaim }}
{{- $size := .size }}
{{- $class := .className }}
{{- $storage := . }}
{{- with lookup "v1" "PersistentVolumeClaim" $.Release.Namespace (include "alphatq.claim" $) }}
{{- $remedy := "the run's claim keeps it. Use another release name, or delete the claim with its results" }}
{{- $class = .spec.storageClassName | default "" }}
{{- if and $storage.className (ne $storage.className $class) }}
{{- include "alphatq.refuse" (list "cluster.storage.className" $class $storage.className $remedy) }}
{{- end }}
{{- if not (has $storage.accessMode .spec.accessModes) }}
{{- include "alphatq.refuse" (list "cluster.storage.accessMode" (first .spec.accessModes) $storage.accessMode $remedy) }}
{{- end }}
{{- $had := .spec.resources.requests.storage }}
{{- if gt (include "alphatq.bytes" $size | int64) (include "alphatq.bytes" $had | int64) }}
{{- include "alphatq.checkGrowth" (list $ .) }}
{{- else }}
{{- $size = $had }}
{{- end }}
{{- end }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "alphatq.metadata" (list $ "-run") | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [{{ .accessMode }}]
  {{- with $class }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: {storage: {{ quote $size }}}
{{- end }}
{{- end }}
