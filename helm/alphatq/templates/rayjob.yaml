{{- $spec := include "alphatq.jobSpec" . | fromYaml }}
{{- if not .Values.cluster.queue }}
{{- $_ := set $spec "suspend" .Values.cluster.suspend }}
{{- end }}
{{- if include "alphatq.keepsJob" . }}
{{- /* As it is, since Helm 4 would take any difference in what KubeRay wrote back for a conflict. */}}
{{- $_ := set $spec "rayClusterSpec" (include "alphatq.liveJob" . | fromJson).spec.rayClusterSpec }}
{{- end }}
apiVersion: ray.io/v1
kind: RayJob
metadata:
  {{- include "alphatq.metadata" (list . "") | nindent 2 }}
    {{- with .Values.cluster.queue }}
    kueue.x-k8s.io/queue-name: {{ quote . }}
    {{- end }}
  annotations:
    alphatq/start: {{ include "alphatq.startDigest" . | quote }}
spec:
  {{- toYaml $spec | nindent 2 }}
