{{- if .Values.cluster.disruptionBudgets }}
{{- /* A number, as Kubernetes cannot ask KubeRay how many pods there should be. */}}
{{- range $role, $count := dict "head" 1 "learner" (include "alphatq.learnerHosts" .) "reverb" .Values.cluster.reverb.shards }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "alphatq.metadata" (list $ (print "-" $role)) | nindent 2 }}
spec:
  minAvailable: {{ int $count }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "alphatq.componentLabels" (list $ $role) | nindent 6 }}
{{- end }}
{{- end }}
