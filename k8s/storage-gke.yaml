# Optional: SSDs on GKE, for `cluster.storage.className=alphatq`. Elsewhere, change the provisioner
# and its parameters. Any class will do that binds late and honours fsGroup and file locks.
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata:
  name: alphatq
provisioner: pd.csi.storage.gke.io
parameters:
  type: pd-balanced
volumeBindingMode: WaitForFirstConsumer
allowVolumeExpansion: true
