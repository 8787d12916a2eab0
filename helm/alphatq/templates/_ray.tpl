{{/* The environment of whatever runs Ray, as a mapping. Takes JAX's platforms. */}}
{{- define "alphatq.rayEnvironment" -}}
JAX_PLATFORMS: {{ quote . }}
HOME: /home/alphatq
XDG_CACHE_HOME: /tmp/cache
RAY_USAGE_STATS_ENABLED: "0"
RAY_USAGE_STATS_REPORT_URL: "http://127.0.0.1:9/"
# For each node's own address. Ray would guess it by the route to a public DNS server.
POD_IP: {fieldRef: {fieldPath: status.podIP}}
# By default, a node waits for 30 s after SIGTERM for its actors to end, and ours never do.
RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S: "0"
{{- end -}}

{{- define "alphatq.headEnvironment" -}}
# The token can run code, so Prometheus is not given it. A NetworkPolicy guards that port.
RAY_AUTH_SKIP_METRICS: "1"
# By default, Ray kills a job 3 s after it has asked it to stop.
RAY_JOB_STOP_WAIT_TIME_S: "90"
ALPHATQ_LINGER_SECONDS: {{ int .Values.cluster.lingerSeconds | quote }}
{{- if not .Values.cluster.queue }}
ALPHATQ_ACTORS_FILE: /config/actors
{{- end }}
{{- end -}}

{{/*
The pod of a Ray node. KubeRay adds the `ray start` command and the token.
Takes what alphatq.pod and alphatq.container do.
*/}}
{{- define "alphatq.rayPod" -}}
{{- $ := .root -}}
{{- $head := eq .role "head" -}}
{{- $grows := and $head (not $.Values.cluster.queue) -}}
{{- $platforms := dict "cpu" "cpu" "gpu" "cuda,cpu" "tpu" "tpu,cpu" -}}
{{- $env := include "alphatq.rayEnvironment" (get $platforms .image) | fromYaml -}}
{{- if $head }}{{ $env = merge $env (include "alphatq.headEnvironment" $ | fromYaml) }}{{ end -}}
{{- $evictable := dict "cluster-autoscaler.kubernetes.io/safe-to-evict" (eq .role "actor" | toString) -}}
metadata:
  {{- include "alphatq.podMetadata" (merge (dict "annotations" $evictable) (pick . "root" "role")) | nindent 2 }}
spec:
  {{- include "alphatq.pod" . | nindent 2 }}
  {{- if ne .role "actor" }}
  terminationGracePeriodSeconds: 120
  {{- end }}
  {{- if $head }}
  initContainers:
    # For Reverb, and for an earlier head that is still saving.
    - name: wait
      {{- include "alphatq.container" . | nindent 6 }}
      command: [bash, -c]
      args:
        - |
          trap exit TERM
          for host in {{ include "alphatq.reverbHosts" $ }}; do
            until (: </dev/tcp/"$host"/{{ include "alphatq.reverbPort" $ }}); do sleep 2; done
          done
          lock={{ include "alphatq.runDirectory" $ }}/lock
          while [ -e "$lock" ] && ! flock -n "$lock" true; do sleep 1; done
      volumeMounts:
        - {name: run, mountPath: /data}
  {{- end }}
  containers:
    - name: ray
      {{- include "alphatq.container" (set . "env" $env) | nindent 6 }}
      {{- if $head }}
      # KubeRay deletes the pods as soon as it has asked the job to stop, and a drain does not ask.
      lifecycle:
        preStop:
          exec:
            command:
              - bash
              - -c
              - |
                cd {{ include "alphatq.runDirectory" $ }} && touch save-now || exit 0
                while [ -e save-now ] && ((SECONDS < 90)) && ! flock -n lock true; do sleep 1; done
      {{- else if eq .role "learner" }}
      # It stays for that last checkpoint, while it learns and is connected to port 6379 of a head.
      lifecycle:
        preStop:
          exec:
            command:
              - bash
              - -c
              - |
                while ((SECONDS < 45)) && grep -qas '^ray::LearnerHost' /proc/*/cmdline &&
                  grep -qs ':18EB 01 ' /proc/net/tcp /proc/net/tcp6; do sleep 1; done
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
        {{- if $grows }}
        # With no subPath, so that `helm upgrade` reaches it.
        - {name: config, mountPath: /config, readOnly: true}
        {{- end }}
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
    {{- if $grows }}
    # Only the autoscaler's container mounts this.
    {{- include "alphatq.tokenVolume" $ | nindent 4 }}
    {{- end }}
    {{- with $.Values.cluster.circuits }}
    - {{ merge (dict "name" "circuits") . | toJson }}
    {{- end }}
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
