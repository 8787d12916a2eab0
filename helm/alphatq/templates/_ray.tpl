{{/* The environment of whatever runs Ray. Takes JAX's platforms. */}}
{{- define "alphatq.rayEnvironment" -}}
- {name: JAX_PLATFORMS, value: {{ quote . }}}
- {name: HOME, value: /home/alphatq}
- {name: XDG_CACHE_HOME, value: /tmp/cache}
- {name: RAY_USAGE_STATS_ENABLED, value: "0"}
- {name: RAY_USAGE_STATS_REPORT_URL, value: "http://127.0.0.1:9/"}
{{- end -}}

{{/*
The pod of a Ray node. KubeRay adds the `ray start` command and the token.
Takes root, role, the `place` of alphatq.pod, and what alphatq.container takes.
*/}}
{{- define "alphatq.rayPod" -}}
{{- $ := .root -}}
{{- $head := eq .role "head" -}}
{{- $spot := and (eq .role "actor") $.Values.cluster.actors.spot -}}
metadata:
  labels:
    {{- include "alphatq.componentLabels" (list $ .role) | nindent 4 }}
    {{- if $head }}
    {{ include "alphatq.volumeLabel" $ }}
    {{- end }}
  annotations:
    cluster-autoscaler.kubernetes.io/safe-to-evict: {{ eq .role "actor" | quote }}
spec:
  {{- include "alphatq.pod" . | nindent 2 }}
  {{- if $spot }}
  {{- include "alphatq.spotAffinity" . | nindent 2 }}
  {{- end }}
  {{- if $head }}
  {{- include "alphatq.volumeAffinity" $ | indent 2 }}
  initContainers:
    - name: wait-for-reverb
      {{- include "alphatq.container" . | nindent 6 }}
      command: [bash, -c]
      args:
        - |
          for host in {{ include "alphatq.reverbHosts" $ }}; do
            until (: </dev/tcp/"$host"/{{ include "alphatq.reverbPort" $ }}); do sleep 2; done
          done
  {{- end }}
  containers:
    - name: ray
      {{- include "alphatq.container" . | nindent 6 }}
      env:
        {{- $platforms := dict "cpu" "cpu" "gpu" "cuda,cpu" "tpu" "tpu,cpu" }}
        {{- include "alphatq.rayEnvironment" (get $platforms .image) | nindent 8 }}
        {{- if $head }}
        # The token can run code, so Prometheus is not given it. A NetworkPolicy guards this port.
        - {name: RAY_AUTH_SKIP_METRICS, value: "1"}
        {{- end }}
      ports:
        - {name: metrics, containerPort: 8080}
        {{- if $head }}
        - {name: gcs-server, containerPort: 6379}
        - {name: dashboard, containerPort: 8265}
        {{- end }}
      {{- include "alphatq.probes" "httpGet: {path: /api/healthz, port: 52365}" | indent 6 }}
      volumeMounts:
        - {name: scratch, mountPath: /tmp}
        - {name: shared-memory, mountPath: /dev/shm}
        - {name: config, mountPath: /home/alphatq/ray_bootstrap_config.yaml, subPath: ray.yaml, readOnly: true}
        {{- if $head }}
        - {name: config, mountPath: /launch/experiment.yaml, subPath: experiment.yaml, readOnly: true}
        - {name: run, mountPath: /data}
        {{- if $.Values.cluster.circuits }}
        - {name: circuits, mountPath: /launch/circuits, readOnly: true}
        {{- end }}
        {{- end }}
  volumes:
    - {name: scratch, emptyDir: {}}
    - {name: shared-memory, emptyDir: {medium: Memory}}
    - {name: config, configMap: {name: {{ include "alphatq.name" $ | quote }}}}
    {{- if $head }}
    - {name: run, persistentVolumeClaim: {claimName: {{ include "alphatq.claim" $ | quote }}}}
    {{- with $.Values.cluster.circuits }}
    - {{ merge (dict "name" "circuits") . | toJson }}
    {{- end }}
    {{- end }}
{{- end -}}

{{- define "alphatq.spotAffinity" -}}
{{- $labels := dict
  "cloud.google.com/gke-spot" "true"
  "eks.amazonaws.com/capacityType" "SPOT"
  "karpenter.sh/capacity-type" "spot"
  "kubernetes.azure.com/scalesetpriority" "spot" -}}
affinity:
  nodeAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      {{- range $key, $value := $labels }}
      - weight: 100
        preference:
          matchExpressions: [{key: {{ $key }}, operator: In, values: [{{ quote $value }}]}]
      {{- end }}
{{- end -}}

{{/* Adds to a copy of a group's settings a toleration of each key. Takes (list GROUP KEY...). */}}
{{- define "alphatq.tolerate" -}}
{{- $group := first . -}}
{{- range rest . -}}
{{- $toleration := dict "key" . "operator" "Exists" "effect" "NoSchedule" -}}
{{- $_ := set $group "tolerations" (append $group.tolerations $toleration) -}}
{{- end -}}
{{- end -}}
