apiVersion: v1
kind: Namespace
metadata:
  name: sigdb
  labels: {pod-security.kubernetes.io/enforce: restricted}
---
# For a cloud identity that may read the databases. The indexing Job has its own.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: sigdb
