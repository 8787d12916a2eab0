# For `promtool test rules`. Each run but `well` has one thing wrong from its tenth minute.
rule_files: [../../dashboards/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'ray_alphatq_learner_step{run="well"}', values: 0+100x50}
      - {series: 'ray_alphatq_learner_step{run="stalled"}', values: 0+100x10 1000x40}
      - {series: 'ray_alphatq_actors{run="well",state="playing"}', values: 90x10 30x40}
      - {series: 'ray_alphatq_actors{run="well",state="searching"}', values: 10x10 60x40}
      - {series: 'ray_alphatq_actors{run="shrunk",state="playing"}', values: 100x10 40x40}
      - {series: 'ray_alphatq_learner_starved_ratio{run="well"}', values: 1x10 0.1x40}
      - {series: 'ray_alphatq_learner_starved_ratio{run="starved"}', values: 0x10 0.9x40}
      - {series: 'ray_alphatq_replay_servers_down{run="well"}', values: 0x10 1x2 0x38}
      - {series: 'ray_alphatq_replay_servers_down{run="down"}', values: 0x10 1x40}
      - {series: 'ray_alphatq_weights_age_seconds{run="well"}', values: 20x50}
      - {series: 'ray_alphatq_weights_age_seconds{run="stale"}', values: 20x10 20+60x40}
      - {series: 'ray_alphatq_rejected{run="well"}', values: 3x50}
      - {series: 'ray_alphatq_rejected{run="wrong"}', values: 0x10 0+1x40}
      - {series: 'ray_alphatq_learner_step{run="dead"}', values: 0+100x10 stale}
      - {series: 'ray_alphatq_learner_step{run="done"}', values: 0+100x10 stale}
      - {series: 'ray_alphatq_finished{run="dead"}', values: 0x10 stale}
      - {series: 'ray_alphatq_finished{run="done"}', values: 0x9 1 stale}
      - {series: 'ray_alphatq_writes_failing{run="well"}', values: 0x10 1x1 0x39}
      - {series: 'ray_alphatq_writes_failing{run="full"}', values: 0x10 1x40}
    promql_expr_test:
      - expr: count by (alertname, run) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: []
      - expr: count by (alertname, run) (ALERTS{alertstate="firing"})
        eval_time: 45m
        exp_samples:
          - {labels: '{alertname="AlphatqRunVanished",run="dead"}', value: 1}
          - {labels: '{alertname="AlphatqDiskFull",run="full"}', value: 1}
          - {labels: '{alertname="AlphatqLearnerStalled",run="stalled"}', value: 1}
          - {labels: '{alertname="AlphatqActorsLost",run="shrunk"}', value: 1}
          - {labels: '{alertname="AlphatqBufferStarved",run="starved"}', value: 1}
          - {labels: '{alertname="AlphatqReplayDown",run="down"}', value: 1}
          - {labels: '{alertname="AlphatqWeightsStale",run="stale"}', value: 1}
          - {labels: '{alertname="AlphatqResultsRejected",run="wrong"}', value: 1}
