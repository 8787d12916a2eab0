{{/*
What an upgrade does depends on what is in the cluster. `helm template` sees nothing of that, and
gives the objects of a first install.
*/}}

{{/* Not empty if Helm is talking to a cluster that has KubeRay. */}}
{{- define "alphatq.isLive" -}}
{{- if and (.Capabilities.APIVersions.Has "ray.io/v1") (lookup "ray.io/v1" "RayJob" .Release.Namespace "") }}true{{ end -}}
{{- end -}}

{{/* The release's RayJob as it is now, in JSON. It is empty if there is none. */}}
{{- define "alphatq.liveJob" -}}
{{- if include "alphatq.isLive" . -}}
{{- lookup "ray.io/v1" "RayJob" .Release.Namespace (include "alphatq.name" .) | toJson -}}
{{- else -}}
{}
{{- end -}}
{{- end -}}

{{/* A digest of all that a job reads only when it starts. */}}
{{- define "alphatq.startDigest" -}}
{{- $spec := include "alphatq.jobSpec" . | fromYaml -}}
{{- if not .Values.cluster.queue -}}
{{- $_ := unset (last $spec.rayClusterSpec.workerGroupSpecs) "replicas" -}}
{{- end -}}
{{- $circuits := dict -}}
{{- with dig "configMap" "name" "" .Values.cluster.circuits -}}
{{- $circuits = pick (lookup "v1" "ConfigMap" $.Release.Namespace .) "data" "binaryData" -}}
{{- end -}}
{{- list $spec .Values.experiment $circuits .Values.cluster.queue | toJson | sha256sum -}}
{{- end -}}

{{/*
Not empty if there is a job, and it is to be left as it is. One that has failed is not, nor one that
waits to start with another number of pods than is wanted now.
*/}}
{{- define "alphatq.keepsJob" -}}
{{- with include "alphatq.liveJob" . | fromJson -}}
{{- $isSame := dig "annotations" "alphatq/start" "" .metadata | eq (include "alphatq.startDigest" $) -}}
{{- $status := dig "status" "jobDeploymentStatus" "" . -}}
{{- $wanted := last (include "alphatq.jobSpec" $ | fromYaml).rayClusterSpec.workerGroupSpecs -}}
{{- $hasItsPods := eq (int $wanted.replicas) (int (last .spec.rayClusterSpec.workerGroupSpecs).replicas) -}}
{{- if and $isSame (ne $status "Failed") (or $hasItsPods (has $status (list "Running" "Complete"))) }}true{{ end -}}
{{- end -}}
{{- end -}}

{{/* The bytes in a Kubernetes quantity. */}}
{{- define "alphatq.bytes" -}}
{{- $unit := regexFind "[A-Za-z]*$" . -}}
{{- $bytes := trimSuffix $unit . | float64 -}}
{{- range until (get (dict "k" 1 "K" 1 "M" 2 "G" 3 "T" 4 "P" 5) (trunc 1 $unit) | int) -}}
{{- $bytes = mulf $bytes (hasSuffix "i" $unit | ternary 1024 1000) -}}
{{- end -}}
{{- eq $unit "m" | ternary (divf $bytes 1000) $bytes | ceil | int64 -}}
{{- end -}}

{{/* Refuses a change that Kubernetes would refuse halfway. Takes (list VALUE WAS WANTED REMEDY). */}}
{{- define "alphatq.refuse" -}}
{{- fail (printf "%s cannot change from '%s' to '%s': %s. Nothing was changed." (index . 0) (index . 1) (index . 2) (index . 3)) -}}
{{- end -}}

{{/* Refuses a size that the run's claim cannot be given. Takes (list $ CLAIM). */}}
{{- define "alphatq.checkGrowth" -}}
{{- $cluster := (first .).Values.cluster -}}
{{- $claim := last . -}}
{{- $change := list "cluster.storage.size" $claim.spec.resources.requests.storage $cluster.storage.size -}}
{{- $owners := list -}}
{{- $isApplied := false -}}
{{- range $claim.metadata.managedFields -}}
{{- if eq .manager "helm" -}}
{{- $isApplied = or $isApplied (eq .operation "Apply") -}}
{{- else if dig "fieldsV1" "f:spec" "f:resources" "f:requests" dict . -}}
{{- $owners = append $owners .manager -}}
{{- end -}}
{{- end -}}
{{- if and $isApplied $owners -}}
{{- $remedy := printf "Helm does not overrule %s, which set it last. Use `kubectl edit pvc %s`" (first $owners) $claim.metadata.name -}}
{{- include "alphatq.refuse" (append $change $remedy) -}}
{{- else if ne $claim.status.phase "Bound" -}}
{{- include "alphatq.refuse" (append $change "the claim has no volume yet. Delete it, and try again") -}}
{{- else if not $claim.spec.storageClassName -}}
{{- include "alphatq.refuse" (append $change "a volume of no storage class cannot grow") -}}
{{- else if $cluster.check -}}
{{- if not (lookup "storage.k8s.io/v1" "StorageClass" "" $claim.spec.storageClassName).allowVolumeExpansion -}}
{{- include "alphatq.refuse" (append $change "its storage class does not let volumes grow") -}}
{{- end -}}
{{- end -}}
{{- end -}}
