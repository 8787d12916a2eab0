{{/* Selects some of the release's pods. Takes (list $ COMPONENT...). */}}
{{- define "alphatq.pods" -}}
{{- $components := dict "key" "app.kubernetes.io/component" "operator" "In" "values" (rest .) -}}
{{- dict "matchLabels" (include "alphatq.labels" (first .) | fromYaml) "matchExpressions" (list $components) | toJson -}}
{{- end -}}

{{- define "alphatq.egressToKubernetes" -}}
policyTypes: [Egress]
egress:
  - to: [{ipBlock: {cidr: {{ quote .Values.cluster.networkPolicy.apiServerCidr }}}}]
    ports: [{port: 443}, {port: 6443}]
{{- end -}}

{{- with .Values.cluster.networkPolicy }}
{{- if .enabled }}
{{- $ray := include "alphatq.pods" (list $ "head" "learner" "actor" "submitter") }}
{{- $reverb := include "alphatq.pods" (list $ "reverb") }}
{{- $port := include "alphatq.reverbPort" $ }}
# Nothing passes but what the other policies allow. `kubectl port-forward` and probes are exempt.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-deny") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "alphatq.labels" $ | nindent 6 }}
  policyTypes: [Ingress, Egress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-ray") | nindent 2 }}
spec:
  podSelector: {{ $ray }}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {{ $ray }}
  egress:
    - to:
        - podSelector: {{ $ray }}
    - to:
        - podSelector: {{ $reverb }}
      ports: [{port: {{ $port }}}]
    # To anywhere, as a node-local DNS cache is not a pod.
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    {{- range .extraEgress }}
    - {{ toJson . }}
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-head") | nindent 2 }}
spec:
  podSelector: {{ include "alphatq.pods" (list $ "head") }}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: {{ quote .operatorNamespace }}}
      ports: [{port: 8265}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: {{ quote .monitoringNamespace }}}
      ports: [{port: 8080}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-reverb") | nindent 2 }}
spec:
  podSelector: {{ $reverb }}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {{ include "alphatq.pods" (list $ "head" "learner" "actor" "test") }}
      ports: [{port: {{ $port }}}]
---
{{- $test := include "alphatq.pods" (list $ "test") }}
{{- $tensorboard := include "alphatq.pods" (list $ "tensorboard") }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-tensorboard") | nindent 2 }}
spec:
  podSelector: {{ $tensorboard }}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {{ $test }}}]
      ports: [{port: 6006}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-test") | nindent 2 }}
spec:
  podSelector: {{ $test }}
  policyTypes: [Egress]
  egress:
    - to: [{podSelector: {{ $reverb }}}, {podSelector: {{ $tensorboard }}}]
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
{{- if eq $.Values.cluster.learner.accelerator "tpu" }}
---
# Ray and the TPU runtime learn the slice's shape from GKE's metadata server.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-tpu") | nindent 2 }}
spec:
  podSelector: {{ include "alphatq.pods" (list $ "learner") }}
  policyTypes: [Egress]
  egress:
    - to: [{ipBlock: {cidr: 169.254.169.254/32}}]
      ports: [{port: 80}]
    - to: [{ipBlock: {cidr: 169.254.169.252/32}}]
      ports: [{port: 988}]
    # The node's device plugin. Ray's agent polls it with no time-out, and the probes ask that agent.
    - ports: [{port: 2112}]
{{- end }}
{{- if not $.Values.cluster.queue }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "alphatq.metadata" (list $ "-autoscaler") | nindent 2 }}
spec:
  podSelector: {{ include "alphatq.pods" (list $ "head") }}
  {{- include "alphatq.egressToKubernetes" $ | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}
