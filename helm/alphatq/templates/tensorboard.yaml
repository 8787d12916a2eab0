{{- $labels := include "alphatq.componentLabels" (list . "tensorboard") }}
apiVersion: v1
kind: Service
metadata:
  {{- include "alphatq.metadata" (list . "-tensorboard") | nindent 2 }}
spec:
  type: ClusterIP
  selector:
    {{- $labels | nindent 4 }}
  ports:
    - {name: http, port: 6006, targetPort: http}
---
# `alphatq status --release` and `export --release` read the run through this pod too.
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "alphatq.metadata" (list . "-tensorboard") | nindent 2 }}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- $labels | nindent 6 }}
  template:
    metadata:
      {{- include "alphatq.podMetadata" (dict "root" . "role" "tensorboard") | nindent 6 }}
    spec:
      {{- include "alphatq.pod" (dict "root" . "role" "tensorboard" "place" .Values.cluster.head) | nindent 6 }}
      containers:
        - name: tensorboard
          {{- include "alphatq.container" (merge (dict "root" . "image" "cpu") .Values.cluster.tensorboard) | nindent 10 }}
          command: [tensorboard]
          args:
            - --logdir={{ include "alphatq.runDirectory" . }}/tensorboard
            - --host=0.0.0.0
            - --port=6006
            - --load_fast=false
          ports:
            - {name: http, containerPort: 6006}
          {{- include "alphatq.probes" "httpGet: {path: /data/environment, port: http}" | indent 10 }}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            - {name: run, mountPath: /data, readOnly: true}
      volumes:
        - {name: scratch, emptyDir: {}}
        - {name: run, persistentVolumeClaim: {claimName: {{ include "alphatq.claim" . | quote }}}}
