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
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring:9090
        query: max(sigdb_backlog_chunks{namespace="sigdb"})
        # A searcher for every ten chunks: about half a minute's work.
        threshold: "10"
