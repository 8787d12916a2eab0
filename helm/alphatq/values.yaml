# What to train on, and how: the settings of `alphatq train`. It needs at least one target.
experiment: {}

# Where it runs. `alphatq train` ignores this key.
# Each `cpu` is a pod's request, and each `memory` is both its request and its limit.
cluster:
  image:
    # Where alphatq-cpu, alphatq-gpu, alphatq-tpu and alphatq-reverb were pushed.
    registry: ""
    # By default, the chart's appVersion.
    tag: ""
    pullPolicy: IfNotPresent
    # The names of Secrets for the registry.
    pullSecrets: []

  # Your own circuits: any Kubernetes volume source, such as {configMap: {name: mine}}.
  # Targets find it as the folder `circuits`.
  circuits: {}

  # The run directory. `helm uninstall` keeps it, and a release of the same name resumes it.
  storage:
    # It can grow if its class allows, and never shrinks.
    size: 20Gi
    # By default, the cluster's default class. Reverb's volumes take this class too.
    className: ""
    # With ReadWriteOnce, the head and TensorBoard are kept on one node.
    accessMode: ReadWriteOnce
    # A claim to use instead of making one. The run is its folder named after the release.
    existingClaim: ""

  # How often a failed job is started again, from its last checkpoint.
  retries: 5
  # A Secret whose key `auth_token` is Ray's token. By default, KubeRay makes one.
  tokenSecret: ""
  # Whether Helm first tries new settings and targets in one small pod, and reads the storage class
  # before the run's volume grows.
  check: true
  # While true, the job has no pods. It goes on from its last checkpoint.
  suspend: false
  # Kueue's LocalQueue. Kueue then admits the job, with all of its actors at once.
  queue: ""
  # The job fails for good after so long in all, or if it has not started by then. 0 is no limit.
  deadlineSeconds: 0
  startDeadlineSeconds: 0
  # Whether the head, the learner and Reverb keep off spot nodes: prefer, require or never.
  avoidSpot: prefer
  # Whether a drain must wait for the head, the learner and Reverb.
  disruptionBudgets: false
  # How long the job stays after its end, for Prometheus to see that it ended well.
  lingerSeconds: 45

  everyPod:
    labels: {}
    annotations: {}
    # As in a container: {name: ..., value: ...}.
    env: []
    # A request, for Ray's logs and the caches in /tmp.
    ephemeralStorage: 2Gi

  # Runs Ray's control plane and the coordinator. TensorBoard is placed as it is.
  head:
    cpu: 2
    memory: 8Gi
    nodeSelector: {}
    tolerations: []
    priorityClassName: ""

  learner:
    # cpu, gpu or tpu.
    accelerator: cpu
    # The number of pods, for cpu and gpu. A TPU's follows from its topology.
    hosts: 1
    gpusPerHost: 1
    tpu:
      # As GKE labels its nodes.
      type: tpu-v5-lite-podslice
      topology: 2x2
      chipsPerHost: 4
    cpu: 4
    memory: 16Gi
    nodeSelector: {}
    tolerations: []
    priorityClassName: ""

  actors:
    pods: 4
    # The job starts once so many are ready, and Ray's autoscaler then asks for the rest.
    startPods: 4
    # Actors in each pod. The pod requests a CPU for each.
    perPod: 8
    memory: 12Gi
    # Whether to tolerate and prefer the spot nodes of GKE, EKS and AKS.
    spot: false
    nodeSelector: {}
    tolerations: []
    priorityClassName: ""

  reverb:
    # The number of servers. They share `experiment.replay`'s capacities equally.
    shards: 1
    # The learner draws at most this many games for each one that is stored.
    samplesPerInsert: 256
    checkpointSeconds: 600
    # Each server's volume, for two checkpoints. `helm uninstall` deletes it.
    storageSize: 10Gi
    cpu: 2
    memory: 4Gi
    nodeSelector: {}
    tolerations: []
    priorityClassName: ""

  tensorboard:
    # On a ReadWriteOnce volume, it waits for the head to pick a node. If it has to start again
    # after the job has ended, there is no head: upgrade with false.
    followsHead: true
    cpu: 250m
    memory: 2Gi

  networkPolicy:
    # Reverb has no authentication: without these policies, any pod can read and write its tables.
    enabled: true
    # Where the KubeRay operator runs.
    operatorNamespace: kuberay
    # Where Prometheus runs.
    monitoringNamespace: monitoring
    # Where the Kubernetes API server is, for the autoscaler and for the hook that restarts a job.
    apiServerCidr: 0.0.0.0/0
    # More egress rules for the Ray pods, such as for a volume of circuits in a bucket.
    extraEgress: []
