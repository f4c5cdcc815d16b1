apiVersion: v1
kind: Namespace
metadata:
  name: sigdb-querier
  labels: {pod-security.kubernetes.io/enforce: restricted}
