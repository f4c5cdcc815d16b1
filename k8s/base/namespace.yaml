apiVersion: v1
kind: Namespace
metadata:
  name: sigdb
  labels: {pod-security.kubernetes.io/enforce: restricted}
