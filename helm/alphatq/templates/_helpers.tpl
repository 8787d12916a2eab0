{{/* The stem of every name: a DNS label that leaves room for our suffixes and KubeRay's. */}}
{{- define "alphatq.name" -}}
{{- $name := .Release.Name -}}
{{- if regexMatch "^[a-z][a-z0-9-]{0,35}$" $name -}}
{{- $name -}}
{{- else -}}
{{- $start := $name | replace "." "-" | trunc 23 | trimAll "-" -}}
{{- printf "atq-%s-%s" $start (sha256sum $name | trunc 8) -}}
{{- end -}}
{{- end -}}

{{- define "alphatq.labels" -}}
app.kubernetes.io/part-of: alphatq
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{/* Takes (list $ COMPONENT). */}}
{{- define "alphatq.componentLabels" -}}
{{ include "alphatq.labels" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{/* Takes (list $ SUFFIX). */}}
{{- define "alphatq.metadata" -}}
{{- $ := first . -}}
name: {{ print (include "alphatq.name" $) (last .) | quote }}
labels:
  {{- include "alphatq.labels" $ | nindent 2 }}
  app.kubernetes.io/version: {{ $.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $.Release.Service }}
{{- end -}}

{{/* `alphatq export --release` relies on this path. */}}
{{- define "alphatq.runDirectory" -}}
/data/{{ .Release.Name }}
{{- end -}}

{{- define "alphatq.claim" -}}
{{ .Values.cluster.storage.existingClaim | default (print (include "alphatq.name" .) "-run") }}
{{- end -}}

{{- define "alphatq.reverbPort" -}}
8000
{{- end -}}

{{/* The servers' host names, with spaces between them. */}}
{{- define "alphatq.reverbHosts" -}}
{{- $service := print (include "alphatq.name" .) "-reverb" -}}
{{- $hosts := list -}}
{{- range until (int .Values.cluster.reverb.shards) -}}
{{- $hosts = append $hosts (printf "%s-%d.%s.%s.svc" $service . $service $.Release.Namespace) -}}
{{- end -}}
{{- join " " $hosts -}}
{{- end -}}

{{- define "alphatq.learnerHosts" -}}
{{- with .Values.cluster.learner -}}
{{- if eq .accelerator "tpu" -}}
{{- $chips := 1 -}}
{{- range splitList "x" .tpu.topology }}{{ $chips = mul $chips (int .) }}{{ end -}}
{{- if mod $chips (int .tpu.chipsPerHost) -}}
{{- fail "cluster.learner.tpu: the topology is not a whole number of hosts of chipsPerHost" -}}
{{- end -}}
{{- div $chips (int .tpu.chipsPerHost) -}}
{{- else -}}
{{- int .hosts -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{/* What every pod has. Takes root, and `place` for its nodeSelector and tolerations. */}}
{{- define "alphatq.pod" -}}
serviceAccountName: {{ include "alphatq.name" .root | quote }}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
{{- with .root.Values.cluster.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- with .place.nodeSelector }}
nodeSelector: {{ toJson . }}
{{- end }}
{{- with .place.tolerations }}
tolerations: {{ toJson . }}
{{- end }}
{{- end -}}

{{/* What every container has. Takes root, image, cpu, memory, and any devices. */}}
{{- define "alphatq.container" -}}
{{- $image := .root.Values.cluster.image -}}
{{- $name := printf "alphatq-%s:%s" .image ($image.tag | default .root.Chart.AppVersion) -}}
{{- $limits := merge (dict "memory" .memory) (.devices | default dict) -}}
image: {{ list (trimSuffix "/" $image.registry) $name | compact | join "/" | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
resources:
  requests: {{ merge (dict "cpu" (toString .cpu)) $limits | toJson }}
  limits: {{ toJson $limits }}
{{- end -}}

{{/* Takes a probe's action. A start may take five minutes, and a failure must last for two. */}}
{{- define "alphatq.probes" -}}
{{- range $probe, $failures := dict "startup" 60 "readiness" 6 "liveness" 24 }}
{{ $probe }}Probe:
  {{ $ }}
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: {{ $failures }}
{{- end }}
{{- end -}}

{{/*
The head and TensorBoard mount the run's volume. Each requires a node that has a pod with this
label, which Kubernetes waives for the first of them.
*/}}
{{- define "alphatq.volumeLabel" -}}
alphatq/volume: {{ include "alphatq.claim" . | sha256sum | trunc 16 | quote }}
{{- end -}}

{{- define "alphatq.volumeAffinity" -}}
{{- if eq .Values.cluster.storage.accessMode "ReadWriteOnce" }}
affinity:
  podAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      - topologyKey: kubernetes.io/hostname
        labelSelector:
          matchLabels:
            {{ include "alphatq.volumeLabel" . }}
{{- end }}
{{- end -}}
