{{- define "alphatq.restartMetadata" -}}
{{- include "alphatq.metadata" (list .root "-restart") }}
annotations:
  helm.sh/hook: pre-rollback{{ if and (include "alphatq.liveJob" .root | fromJson) (not (include "alphatq.keepsJob" .root)) }},pre-upgrade{{ end }}
  helm.sh/hook-weight: {{ quote .weight }}
  helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
  helm.sh/hook-output-log-policy: hook-failed
{{- end -}}

{{- if include "alphatq.isLive" . }}
{{- $name := include "alphatq.name" . }}
{{- $metadata := include "alphatq.restartMetadata" (dict "root" . "weight" 1) }}
# KubeRay passes no change on to a job that has started. So this deletes it, once the check has passed.
# Helm then finds it missing and makes it anew, and it resumes.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "alphatq.restartMetadata" (dict "root" . "weight" 2) | nindent 2 }}
spec:
  backoffLimit: 2
  template:
    metadata:
      {{- include "alphatq.podMetadata" (dict "root" . "role" "restart") | nindent 6 }}
    spec:
      {{- include "alphatq.pod" (dict "root" . "role" "restart" "place" .Values.cluster.head) | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: restart
          {{- include "alphatq.container" (dict "root" . "image" "cpu" "cpu" "100m" "memory" "128Mi") | nindent 10 }}
          command: [python, -c, {{ .Files.Get "restart.py" | toJson }}]
          args: [{{ quote .Release.Namespace }}, {{ quote $name }}, /credentials]
          volumeMounts:
            - {name: kubernetes, mountPath: /credentials, readOnly: true}
      volumes:
        {{- include "alphatq.tokenVolume" . | nindent 8 }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- $metadata | nindent 2 }}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- $metadata | nindent 2 }}
rules:
  - {apiGroups: [ray.io], resources: [rayjobs], resourceNames: [{{ quote $name }}], verbs: [get, delete]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-restart}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}-restart, namespace: {{ quote .Release.Namespace }}}
{{- if .Values.cluster.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- $metadata | nindent 2 }}
spec:
  podSelector: {{ include "alphatq.pods" (list . "restart") }}
  {{- include "alphatq.egressToKubernetes" . | nindent 2 }}
{{- end }}
{{- end }}
