apiVersion: v1
kind: Pod
metadata:
  name: {{ print (include "alphatq.name" .) "-test" | quote }}
  {{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation" }}
  {{- include "alphatq.podMetadata" (dict "root" . "role" "test" "annotations" $hook) | nindent 2 }}
spec:
  {{- include "alphatq.pod" (dict "root" . "role" "test" "place" .Values.cluster.head) | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "alphatq.container" (dict "root" . "image" "cpu" "cpu" "100m" "memory" "512Mi") | nindent 6 }}
      command: [python, -m, alphatq.cluster.probe]
      args:
        - {{ include "alphatq.name" . }}-tensorboard.{{ .Release.Namespace }}.svc:6006
        {{- range include "alphatq.reverbHosts" . | splitList " " }}
        - {{ . }}:{{ include "alphatq.reverbPort" $ }}
        {{- end }}
      volumeMounts:
        - {name: scratch, mountPath: /tmp}
  volumes:
    - {name: scratch, emptyDir: {}}
