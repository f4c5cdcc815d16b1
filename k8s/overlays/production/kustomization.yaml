# With your own RabbitMQ, Redis and bucket, a Prometheus Operator, and KEDA.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sigdb
resources: [../../base]
components:
  - ../../components/image
  - ../../components/monitoring
  - ../../components/keda
configMapGenerator:
  - name: sigdb-variables
    behavior: merge
    literals:
      - SIGDB_DATABASES=s3://sigdb/databases
      # Pods keep no files, so the audit is in their logs: have the cluster keep those.
      - SIGDB_AUDIT_FILE=-
replicas:
  - {name: sigdb-hasher, count: 2}
patches:
  - path: tls.yaml
