apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sigdb-databases
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 2Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sigdb-brokers
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sigdb}
  ingress:
    - from:
        - podSelector:
            matchLabels: {sigdb/side: owner}
      ports: [{port: 5672}, {port: 6379}]
