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
apiVersion: ray.io/v1
kind: RayJob
metadata:
  {{- include "alphatq.metadata" (list . "") | nindent 2 }}
spec:
  entrypoint: >-
    alphatq train /launch/experiment.yaml --run-dir {{ include "alphatq.runDirectory" . }}
    --ray auto --learner-hosts {{ $hosts }}
    {{- range include "alphatq.reverbHosts" . | splitList " " }}
    --reverb {{ . }}:{{ include "alphatq.reverbPort" $ }}
    {{- end }}
  backoffLimit: {{ int $cluster.retries }}
  shutdownAfterJobFinishes: true
  submitterPodTemplate:
    metadata:
      labels:
        {{- include "alphatq.componentLabels" (list . "submitter") | nindent 8 }}
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
    spec:
      {{- include "alphatq.pod" (dict "root" . "place" $cluster.head) | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: submitter
          {{- include "alphatq.container" (dict "root" . "image" "cpu" "cpu" "100m" "memory" "1Gi") | nindent 10 }}
          env:
            {{- include "alphatq.rayEnvironment" "cpu" | nindent 12 }}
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
    # Each CPU that Ray counts gets an actor, so the head and the learner declare none.
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0"
      template:
        {{- $pod := dict "root" . "role" "head" "image" "cpu" "place" $cluster.head }}
        {{- include "alphatq.rayPod" (merge $pod (pick $cluster.head "cpu" "memory")) | nindent 8 }}
    workerGroupSpecs:
      - groupName: learner
        {{- $slice := eq $learner.accelerator "tpu" }}
        {{- range list "replicas" "minReplicas" "maxReplicas" }}
        {{ . }}: {{ ternary 1 $hosts $slice }}
        {{- end }}
        numOfHosts: {{ ternary $hosts 1 $slice }}
        rayStartParams:
          num-cpus: "0"
          resources: '''{"learner": 1}'''
        template:
          {{- $pod := dict "root" . "role" "learner" "image" $learner.accelerator "place" $learner "devices" $devices }}
          {{- include "alphatq.rayPod" (merge $pod (pick $learner "cpu" "memory")) | nindent 10 }}
      - groupName: actors
        replicas: {{ int $actors.pods }}
        # So that the group can be resized while the job runs.
        minReplicas: 0
        maxReplicas: {{ max $actors.pods 10000 }}
        rayStartParams:
          num-cpus: {{ int $actors.perPod | quote }}
        template:
          {{- $pod := dict "root" . "role" "actor" "image" "cpu" "place" $actors "cpu" (int $actors.perPod) "memory" $actors.memory }}
          {{- include "alphatq.rayPod" $pod | nindent 10 }}
