# Without KEDA. A searcher is either idle or uses all its CPU, so this grows by steps while there is work.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: sigdb-searcher
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: sigdb-searcher}
  minReplicas: 1
  maxReplicas: 50
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 50}
