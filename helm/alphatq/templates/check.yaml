{{- $cluster := .Values.cluster }}
{{- /* The ConfigMap does not exist yet, so the settings come in an annotation, of at most 256 KiB. */}}
{{- $settings := toYaml (pick .Values "experiment") }}
{{- if and $cluster.check (lt (len $settings) 200000) }}
{{- $learner := $cluster.learner }}
{{- $each := get (dict "cpu" 1 "gpu" $learner.gpusPerHost "tpu" $learner.tpu.chipsPerHost) $learner.accelerator }}
{{- $kept := lookup "v1" "PersistentVolumeClaim" .Release.Namespace (include "alphatq.claim" .) }}
{{- $resumes := and $kept (not $cluster.storage.existingClaim) }}
# If this fails, `helm install` stops before any other pod is asked for.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "alphatq.metadata" (list . "-check") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install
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
        - name: check
          {{- include "alphatq.container" (dict "root" . "image" "cpu" "cpu" "1" "memory" $cluster.head.memory) | nindent 10 }}
          command: [alphatq, check, /launch/experiment.yaml]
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
