{{- $cluster := .Values.cluster }}
{{- /* The ConfigMap does not exist yet, so the settings come in an annotation, of at most 256 KiB. */}}
{{- $settings := toYaml (pick .Values "experiment") }}
{{- if and $cluster.check (lt (len $settings) 200000) }}
{{- $learner := $cluster.learner }}
{{- $each := get (dict "cpu" 1 "gpu" $learner.gpusPerHost "tpu" $learner.tpu.chipsPerHost) $learner.accelerator }}
{{- $resumes := lookup "v1" "PersistentVolumeClaim" .Release.Namespace (include "alphatq.claim" .) }}
# If this fails, Helm stops before it has changed anything else.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "alphatq.metadata" (list . "-check") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install{{ if not (include "alphatq.keepsJob" .) }},pre-upgrade{{ end }}
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-failed
spec:
  backoffLimit: 0
  ttlSecondsAfterFinished: 3600
  template:
    metadata:
      {{- include "alphatq.podMetadata" (dict "root" . "role" "check" "annotations" (dict "alphatq/experiment" $settings)) | nindent 6 }}
    spec:
      {{- include "alphatq.pod" (dict "root" . "role" "check" "place" $cluster.head) | nindent 6 }}
      restartPolicy: Never
      containers:
        # It asks for little, as it must fit beside a head that is running.
        - name: check
          {{- include "alphatq.container" (dict "root" . "image" "cpu" "cpu" "100m" "memoryRequest" "256Mi" "memory" $cluster.head.memory) | nindent 10 }}
          command:
            - sh
            - -c
            - >-
              alphatq check /launch/experiment.yaml "$@" ||
              { echo 'Nothing was changed. Correct this, and use `helm upgrade --install`.'; exit 2; }
            - check
          args:
            - --run-dir={{ include "alphatq.runDirectory" . }}
            - --devices={{ mul $each (include "alphatq.learnerHosts" .) }}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            - {name: settings, mountPath: /launch/experiment.yaml, subPath: experiment.yaml, readOnly: true}
            {{- if $cluster.circuits }}
            - {name: circuits, mountPath: /launch/circuits, readOnly: true}
            {{- end }}
            {{- if $resumes }}
            - {name: run, mountPath: /data, readOnly: true}
            {{- end }}
      volumes:
        - {name: scratch, emptyDir: {}}
        - name: settings
          downwardAPI:
            items: [{path: experiment.yaml, fieldRef: {fieldPath: "metadata.annotations['alphatq/experiment']"}}]
        {{- with $cluster.circuits }}
        - {{ merge (dict "name" "circuits") . | toJson }}
        {{- end }}
        {{- if $resumes }}
        - {name: run, persistentVolumeClaim: {claimName: {{ include "alphatq.claim" . | quote }}}}
        {{- end }}
{{- end }}
