{{- $reverb := deepCopy .Values.cluster.reverb }}
{{- /* Reverb is built for nothing else. */}}
{{- $_ := merge $reverb.nodeSelector (dict "kubernetes.io/arch" "amd64") }}
{{- $labels := include "alphatq.componentLabels" (list . "reverb") }}
{{- $port := include "alphatq.reverbPort" . }}
{{- $preset := get (.Files.Get "capacities.json" | fromJson) (.Values.experiment.preset | default (empty .Values.experiment.network | ternary "pointer" "small")) }}
{{- with lookup "apps/v1" "StatefulSet" .Release.Namespace (print (include "alphatq.name" .) "-reverb") }}
{{- $had := (first .spec.volumeClaimTemplates).spec }}
{{- $remedy := "Reverb's volumes keep it. Uninstall the release and install it again, which resumes the run" }}
{{- if ne (include "alphatq.bytes" $had.resources.requests.storage) (include "alphatq.bytes" $reverb.storageSize) }}
{{- include "alphatq.refuse" (list "cluster.reverb.storageSize" $had.resources.requests.storage $reverb.storageSize $remedy) }}
{{- end }}
{{- if ne ($had.storageClassName | default "") $.Values.cluster.storage.className }}
{{- include "alphatq.refuse" (list "cluster.storage.className" ($had.storageClassName | default "") $.Values.cluster.storage.className $remedy) }}
{{- end }}
{{- end }}
apiVersion: v1
kind: Service
metadata:
  {{- include "alphatq.metadata" (list . "-reverb") | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- $labels | nindent 4 }}
  ports:
    - {name: grpc, port: {{ $port }}}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "alphatq.metadata" (list . "-reverb") | nindent 2 }}
spec:
  serviceName: {{ include "alphatq.name" . }}-reverb
  replicas: {{ int $reverb.shards }}
  podManagementPolicy: Parallel
  persistentVolumeClaimRetentionPolicy: {whenDeleted: Delete, whenScaled: Delete}
  selector:
    matchLabels:
      {{- $labels | nindent 6 }}
  template:
    metadata:
      {{- include "alphatq.podMetadata" (dict "root" . "role" "reverb") | nindent 6 }}
    spec:
      {{- include "alphatq.pod" (dict "root" . "role" "reverb" "place" $reverb) | nindent 6 }}
      # It writes a checkpoint as it stops.
      terminationGracePeriodSeconds: 120
      containers:
        - name: reverb
          {{- include "alphatq.container" (merge (dict "root" . "image" "reverb") (pick $reverb "cpu" "memory")) | nindent 10 }}
          command: [python, /app/reverb_server.py]
          args:
            - --port={{ $port }}
            {{- range $table, $capacity := merge (dict) (.Values.experiment.replay | default dict) $preset }}
            - --{{ $table }}={{ divf $capacity $reverb.shards | ceil | int }}
            {{- end }}
            - --samples-per-insert={{ $reverb.samplesPerInsert }}
            - --checkpoints=/replay/checkpoints
            - --checkpoint-seconds={{ $reverb.checkpointSeconds }}
          ports:
            - {name: grpc, containerPort: {{ $port }}}
          {{- include "alphatq.probes" "tcpSocket: {port: grpc}" | indent 10 }}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            - {name: replay, mountPath: /replay}
      volumes:
        - {name: scratch, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: replay}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.cluster.storage.className }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ quote $reverb.storageSize }}}
