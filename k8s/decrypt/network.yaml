# In: its own namespace. Out: DNS and HTTPS.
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
      ports: [{port: api}, {port: metrics}]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53}, {port: 443}]
