# The queue holds only a few tasks for each searcher, so its length says little. The backlog is the
# collectors' metric.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: sigdb-searcher
spec:
  scaleTargetRef: {name: sigdb-searcher}
  minReplicaCount: 1
  maxReplicaCount: 50
  # No figure is an error, not an empty backlog.
  fallback: {failureThreshold: 3, replicas: 4}
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring:9090
        query: max(sigdb_backlog_chunks{namespace="sigdb"})
        ignoreNullValues: "false"
        # A searcher for every ten chunks: under Paillier, about half a minute's work.
        threshold: "10"
