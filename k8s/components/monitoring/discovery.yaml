# Prometheus finds a ServiceMonitor's targets by watching these resources. kube-prometheus lets it
# do that only in a few namespaces, and ours is not one of them.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: sigdb-discovery
rules:
  - apiGroups: [""]
    resources: [services, endpoints, pods]
    verbs: [get, list, watch]
  # In place of endpoints, for a Prometheus whose serviceDiscoveryRole is EndpointSlice.
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: sigdb-discovery
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: sigdb-discovery}
subjects:
  - {kind: ServiceAccount, name: prometheus-k8s, namespace: monitoring}
