# Optional: has a Prometheus Operator scrape the head of every release, where the metrics are.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: alphatq
  namespace: alphatq
spec:
  selector:
    matchLabels:
      app.kubernetes.io/part-of: alphatq
      app.kubernetes.io/component: head
  podMetricsEndpoints:
    - port: metrics
      interval: 30s
