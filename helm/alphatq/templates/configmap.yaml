{{- $trains := .Values.experiment.trains | default .Values.experiment.preset | default "agent" }}
{{- if not (or .Values.experiment.targets (has $trains (list "guide" "policy"))) }}
{{- fail "experiment.targets is empty: give a launch file with -f, such as launch/cpu-small.yaml" }}
{{- end }}
{{- range .Values.experiment.targets }}
{{- $file := kindIs "string" . | ternary (dict "file" .) . | dig "file" "" }}
{{- if and $file (not (and $.Values.cluster.circuits (regexMatch "^circuits(/|$)" (clean $file)))) }}
{{- fail (printf "the target '%s' is not in the cluster: put it in the volume cluster.circuits, and name it as circuits/FILE" $file) }}
{{- end }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "alphatq.metadata" (list . "") | nindent 2 }}
data:
  experiment.yaml: |
    {{- toYaml (pick .Values "experiment") | nindent 4 }}
  # With this in its home, Ray does not ask the clouds' metadata addresses where it is.
  ray.yaml: "{}"
  actors: {{ mul .Values.cluster.actors.pods .Values.cluster.actors.perPod | quote }}
