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

{{/* Takes root, role, and any further annotations. */}}
{{- define "alphatq.podMetadata" -}}
{{- $given := .root.Values.cluster.everyPod -}}
{{- $labels := include "alphatq.componentLabels" (list .root .role) | fromYaml -}}
{{- if has .role (list "head" "tensorboard" "check") -}}
{{- $labels = merge $labels (include "alphatq.volumeLabel" .root | fromYaml) -}}
{{- end -}}
labels: {{ merge $labels $given.labels | toJson }}
{{- with merge (dict) $given.annotations (.annotations | default dict) }}
annotations: {{ toJson . }}
{{- end }}
{{- end -}}

{{/* What every pod has. Takes root, role, and `place` for its nodeSelector and the like. */}}
{{- define "alphatq.pod" -}}
{{- if ne .role "check" -}}
serviceAccountName: {{ print (include "alphatq.name" .root) (eq .role "restart" | ternary "-restart" "") | quote }}
{{ end -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- if ne .role "head" }}
# The first process of a namespace would ignore SIGTERM. In the head's pod, this would let Ray read
# the autoscaler's token.
shareProcessNamespace: true
{{- end }}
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
{{- with .place.priorityClassName }}
priorityClassName: {{ quote . }}
{{- end }}
{{- include "alphatq.affinity" . }}
{{- end -}}

{{/* What every container has. Takes root, image, cpu, memory, and any devices, env and
memoryRequest. */}}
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
{{- $given := .root.Values.cluster.everyPod }}
resources:
  {{- $requests := dict "cpu" (toString .cpu) "memory" (.memoryRequest | default .memory) "ephemeral-storage" $given.ephemeralStorage }}
  requests: {{ merge $requests $limits | toJson }}
  limits: {{ toJson $limits }}
{{- $env := list }}
{{- $names := list }}
{{- range $given.env }}{{ $names = append $names .name }}{{ end }}
{{- range $name, $value := .env }}
{{- $source := kindIs "map" $value | ternary (dict "valueFrom" $value) (dict "value" (toString $value)) }}
{{- if not (has $name $names) }}{{ $env = append $env (set $source "name" $name) }}{{ end }}
{{- end }}
{{- with concat $env $given.env }}
env: {{ toJson . }}
{{- end }}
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
Takes what alphatq.pod does. On a ReadWriteOnce volume the head, TensorBoard and the check need one
node. The head picks it, as it is the larger: its rule is waived while no pod has the volume's label, and
TensorBoard's rule is for a label that it lacks itself.
*/}}
{{- define "alphatq.affinity" -}}
{{- $role := .role -}}
{{- $place := .place -}}
{{- $ := .root -}}
{{- $cluster := $.Values.cluster -}}
{{- $affinity := dict -}}
{{- if and (has $role (list "head" "tensorboard" "check")) (eq $cluster.storage.accessMode "ReadWriteOnce") -}}
{{- $labels := include "alphatq.volumeLabel" $ | fromYaml -}}
{{- if and (eq $role "tensorboard") $cluster.tensorboard.followsHead -}}
{{- $_ := set $labels "app.kubernetes.io/component" "head" -}}
{{- end -}}
{{- $rule := dict "topologyKey" "kubernetes.io/hostname" "labelSelector" (dict "matchLabels" $labels) -}}
{{- $_ := set $affinity "podAffinity" (dict "requiredDuringSchedulingIgnoredDuringExecution" (list $rule)) -}}
{{- end -}}

{{- $spot := list -}}
{{- $steady := list -}}
{{- range $key, $value := dict
  "cloud.google.com/gke-spot" "true"
  "cloud.google.com/gke-preemptible" "true"
  "eks.amazonaws.com/capacityType" "SPOT"
  "karpenter.sh/capacity-type" "spot"
  "kubernetes.azure.com/scalesetpriority" "spot" -}}
{{- $is := dict "key" $key "operator" "In" "values" (list $value) -}}
{{- $spot = append $spot (dict "weight" 100 "preference" (dict "matchExpressions" (list $is))) -}}
{{- if not (hasKey $place.nodeSelector $key) -}}
{{- $steady = append $steady (dict "key" $key "operator" "NotIn" "values" (list $value)) -}}
{{- end -}}
{{- end -}}
{{- $term := dict "matchExpressions" $steady -}}
{{- if eq $role "actor" -}}
{{- if $cluster.actors.spot -}}
{{- $_ := set $affinity "nodeAffinity" (dict "preferredDuringSchedulingIgnoredDuringExecution" $spot) -}}
{{- end -}}
{{- else if eq $cluster.avoidSpot "require" -}}
{{- $_ := set $affinity "nodeAffinity" (dict "requiredDuringSchedulingIgnoredDuringExecution" (dict "nodeSelectorTerms" (list $term))) -}}
{{- else if eq $cluster.avoidSpot "prefer" -}}
{{- $_ := set $affinity "nodeAffinity" (dict "preferredDuringSchedulingIgnoredDuringExecution" (list (dict "weight" 100 "preference" $term))) -}}
{{- end -}}
{{- with $affinity }}
affinity: {{ toJson . }}
{{- end -}}
{{- end -}}

{{/* No pod is given a token but by this. */}}
{{- define "alphatq.tokenVolume" -}}
- name: kubernetes
  projected:
    sources:
      - serviceAccountToken: {path: token}
      - configMap: {name: kube-root-ca.crt, items: [{key: ca.crt, path: ca.crt}]}
{{- end -}}

{{- define "alphatq.volumeLabel" -}}
alphatq/volume: {{ include "alphatq.claim" . | sha256sum | trunc 16 | quote }}
{{- end -}}
