# Written by `make chart-schema`.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: alphatq
  namespace: alphatq
  labels:
    release: kube-prometheus-stack
spec:
  groups:
  - name: alphatq
    rules:
    - alert: AlphatqRunVanished
      expr: max by (run) (last_over_time(ray_alphatq_learner_step[1d])) unless max
        by (run) (ray_alphatq_learner_step) unless max by (run) (max_over_time(ray_alphatq_finished[1d]))
        == 1
      for: 10m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.run }}: it reports nothing, and it has not finished.'
        description: Its head or its job is gone. Silence this if you uninstalled
          or suspended it.
    - alert: AlphatqDiskFull
      expr: max by (run) (ray_alphatq_writes_failing) > 0
      for: 5m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.run }}: results and checkpoints are only in memory.'
        description: Enlarge the run's volume claim before the head restarts.
    - alert: AlphatqLearnerStalled
      expr: max by (run) (changes(ray_alphatq_learner_step[10m])) == 0
      for: 10m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.run }}: the learner takes no steps.'
        description: Its pods may be pending, or one host of a slice lost. Read the
          job's log.
    - alert: AlphatqActorsLost
      expr: sum by (run) (ray_alphatq_actors) <= 0.5 * max_over_time(sum by (run)
        (ray_alphatq_actors)[6h:1m])
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.run }}: half of the actors or more are gone.'
        description: Spot nodes were taken back, or the pods run out of memory.
    - alert: AlphatqBufferStarved
      expr: max by (run) (avg_over_time(ray_alphatq_learner_starved_ratio[10m])) >
        0.5
      for: 20m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.run }}: most learner steps get no played games.'
        description: Add actors, raise cluster.reverb.samplesPerInsert, or add Reverb
          shards.
    - alert: AlphatqReplayDown
      expr: max by (run) (ray_alphatq_replay_servers_down) > 0
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.run }}: a Reverb server does not answer.'
        description: Its pod may be out of memory, or its volume full.
    - alert: AlphatqWeightsStale
      expr: max by (run) (ray_alphatq_weights_age_seconds) > 900
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.run }}: actors play with weights that are over 15 minutes
          old.'
        description: The learner is stalled, the coordinator is behind, or one move
          takes that long.
    - alert: AlphatqResultsRejected
      expr: max by (run) (delta(ray_alphatq_rejected[15m])) > 0
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.run }}: an actor reported a wrong decomposition.'
        description: None was stored. Suspect a faulty node, or pods with different
          images.
