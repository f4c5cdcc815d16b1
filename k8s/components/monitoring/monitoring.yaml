# For a Prometheus Operator in the namespace `monitoring`.
apiVersion: v1
kind: Service
metadata:
  name: sigdb-metrics
  labels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: metrics}
spec:
  clusterIP: None
  # A pod that is not ready is the one whose metrics matter.
  publishNotReadyAddresses: true
  selector: {sigdb/side: owner}
  ports:
    - {name: metrics, port: 9460, targetPort: metrics}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: sigdb
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: metrics}
  endpoints:
    - {port: metrics, path: /metrics, interval: 15s}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sigdb-metrics
spec:
  podSelector:
    matchLabels: {sigdb/side: owner}
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: metrics}]
