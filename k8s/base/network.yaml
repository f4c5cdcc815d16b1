# Nothing comes in but what a later policy allows. Out go DNS, and the ports of RabbitMQ, Redis, its
# Sentinels and HTTPS, for S3. Add `to:` with your servers' addresses to narrow that.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sigdb
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sigdb}
  policyTypes: [Ingress, Egress]
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53}
        - {port: 443}
        - {port: 5671}
        - {port: 5672}
        - {port: 6379}
        - {port: 6380}
        - {port: 26379}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sigdb-intake
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: intake}
  ingress:
    - ports: [{port: api}]
