# In: its own namespace, and Prometheus's. Out: DNS and HTTPS; add intake's port if it is another.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sigdb-decrypt
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: decrypt}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{podSelector: {}}]
      ports: [{port: api}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: metrics}]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53}, {port: 443}]
