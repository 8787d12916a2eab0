apiVersion: v2
name: alphatq
description: One alphatq experiment, on KubeRay and Reverb
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"
annotations:
  # The Ray that the images hold. KubeRay needs to know it.
  alphatq/ray-version: 2.61.0
