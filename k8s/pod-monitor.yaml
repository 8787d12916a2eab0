# Optional: has a Prometheus Operator scrape the head of every release, where the metrics are.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: alphatq
  namespace: alphatq
  labels:
    # kube-prometheus-stack takes only what has the name of its own Helm release here.
    release: kube-prometheus-stack
spec:
  selector:
    matchLabels:
      app.kubernetes.io/part-of: alphatq
      app.kubernetes.io/component: head
  podMetricsEndpoints:
    - port: metrics
      interval: 15s
