{{/* The RayJob's spec, but for `suspend`. */}}
{{- define "alphatq.jobSpec" -}}
{{- $cluster := .Values.cluster }}
{{- $hosts := include "alphatq.learnerHosts" . }}

{{- $learner := deepCopy $cluster.learner }}
{{- $devices := dict }}
{{- if eq $learner.accelerator "gpu" }}
{{- $devices = dict "nvidia.com/gpu" (int $learner.gpusPerHost) }}
{{- else if eq $learner.accelerator "tpu" }}
{{- $devices = dict "google.com/tpu" (int $learner.tpu.chipsPerHost) }}
{{- $_ := set $learner.nodeSelector "cloud.google.com/gke-tpu-accelerator" $learner.tpu.type }}
{{- $_ := set $learner.nodeSelector "cloud.google.com/gke-tpu-topology" $learner.tpu.topology }}
{{- end }}
{{- range keys $devices }}{{ include "alphatq.tolerate" (list $learner .) }}{{ end }}

{{- $actors := deepCopy $cluster.actors }}
{{- if $actors.spot }}
{{- include "alphatq.tolerate" (list $actors "cloud.google.com/gke-spot" "kubernetes.azure.com/scalesetpriority") }}
{{- end }}
{{- $env := include "alphatq.rayEnvironment" "cpu" | fromYaml }}
entrypoint: >-
  alphatq train /launch/experiment.yaml --run-dir {{ include "alphatq.runDirectory" . }}
  --ray auto --learner-hosts {{ $hosts }}
  {{- range include "alphatq.reverbHosts" . | splitList " " }}
  --reverb {{ . }}:{{ include "alphatq.reverbPort" $ }}
  {{- end }}
backoffLimit: {{ int $cluster.retries }}
shutdownAfterJobFinishes: true
{{- with $cluster.deadlineSeconds }}
activeDeadlineSeconds: {{ int . }}
{{- end }}
{{- with $cluster.startDeadlineSeconds }}
preRunningDeadlineSeconds: {{ int . }}
{{- end }}
# A new submitter follows the job that is there, or gives it to a new head. By default, the third
# would cost the whole cluster.
submitterConfig: {backoffLimit: 1000}
submitterPodTemplate:
  metadata:
    {{- $steady := dict "cluster-autoscaler.kubernetes.io/safe-to-evict" "false" }}
    {{- include "alphatq.podMetadata" (dict "root" . "role" "submitter" "annotations" $steady) | nindent 4 }}
  spec:
    {{- include "alphatq.pod" (dict "root" . "role" "submitter" "place" $cluster.head) | nindent 4 }}
    restartPolicy: Never
    containers:
      - name: submitter
        {{- include "alphatq.container" (dict "root" . "image" "cpu" "cpu" "100m" "memory" "1Gi" "env" $env) | nindent 8 }}
        volumeMounts:
          - {name: scratch, mountPath: /tmp}
    volumes:
      - {name: scratch, emptyDir: {}}
rayClusterSpec:
  rayVersion: {{ index .Chart.Annotations "alphatq/ray-version" | quote }}
  authOptions:
    mode: token
    {{- with $cluster.tokenSecret }}
    secretName: {{ quote . }}
    {{- end }}
  {{- if not $cluster.queue }}
  # KubeRay starts a job only once all of its pods are ready, so it is told of a few. Nor does it
  # pass a later change on to them, so the job itself asks the autoscaler.
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    # KubeRay's own command, but for the trap. Without it, the pod would sit out its grace period.
    args:
      - >-
        trap exit TERM;
        ray kuberay-autoscaler --cluster-name "$RAY_CLUSTER_NAME" --cluster-namespace "$RAY_CLUSTER_NAMESPACE" &
        wait $!
    {{- $sidecar := dict "root" . "image" "cpu" "cpu" "500m" "memory" "1Gi" "env" $env }}
    {{- include "alphatq.container" $sidecar | nindent 4 }}
    volumeMounts:
      - {name: scratch, mountPath: /tmp}
      - {name: kubernetes, mountPath: /var/run/secrets/kubernetes.io/serviceaccount, readOnly: true}
  {{- end }}
  # Each CPU that Ray counts gets an actor, so the head and the learner declare none.
  headGroupSpec:
    serviceType: ClusterIP
    rayStartParams:
      node-ip-address: $(POD_IP)
      num-cpus: "0"
    template:
      {{- $pod := dict "root" . "role" "head" "image" "cpu" "place" $cluster.head }}
      {{- include "alphatq.rayPod" (merge $pod (pick $cluster.head "cpu" "memory")) | nindent 6 }}
  # The empty scale strategies are what KubeRay would write back.
  workerGroupSpecs:
    - groupName: learner
      {{- $slice := eq $learner.accelerator "tpu" }}
      {{- range list "replicas" "minReplicas" "maxReplicas" }}
      {{ . }}: {{ ternary 1 $hosts $slice }}
      {{- end }}
      numOfHosts: {{ ternary $hosts 1 $slice }}
      scaleStrategy: {}
      rayStartParams:
        node-ip-address: $(POD_IP)
        num-cpus: "0"
        resources: '''{"learner": 1}'''
      template:
        {{- $pod := dict "root" . "role" "learner" "image" $learner.accelerator "place" $learner "devices" $devices }}
        {{- include "alphatq.rayPod" (merge $pod (pick $learner "cpu" "memory")) | nindent 8 }}
    - groupName: actors
      replicas: {{ $cluster.queue | empty | ternary (min $actors.pods $actors.startPods) (int $actors.pods) }}
      # So that the group can be resized while the job runs.
      minReplicas: 0
      maxReplicas: {{ max $actors.pods 10000 }}
      scaleStrategy: {}
      rayStartParams:
        node-ip-address: $(POD_IP)
        num-cpus: {{ int $actors.perPod | quote }}
      template:
        {{- $pod := dict "root" . "role" "actor" "image" "cpu" "place" $actors "cpu" (int $actors.perPod) "memory" $actors.memory }}
        {{- include "alphatq.rayPod" $pod | nindent 8 }}
{{- end -}}
