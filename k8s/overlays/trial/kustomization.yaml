# For a cluster of one node, such as kind's: brokers included, and the demo's sequences on a volume.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sigdb
resources:
  - ../../base
  - ../../index
  - rabbitmq.yaml
  - redis.yaml
  - shared.yaml
components: [../../components/image]
configMapGenerator:
  - name: sigdb-variables
    behavior: merge
    literals:
      - SIGDB_DATABASES=/databases
      - SIGDB_AUDIT_FILE=-
      # A trial's budgets needn't outlast its Redis, so its tenants file needn't name that.
      - SIGDB_REDIS_MAY_FORGET=true
replicas:
  - {name: sigdb-intake, count: 1}
  - {name: sigdb-collector, count: 1}
patches:
  - target: {kind: Deployment, name: sigdb-(intake|hasher|searcher)}
    patch: |
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: databases, persistentVolumeClaim: {claimName: sigdb-databases}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: databases, mountPath: /databases, readOnly: true}
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests/cpu, value: 100m}
  - target: {kind: Job}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/args
        value: [index, /usr/share/sigdb/excerpts.fasta, -o, /databases/demo]
      - op: replace
        path: /spec/template/spec/volumes/0
        value: {name: databases, persistentVolumeClaim: {claimName: sigdb-databases}}
      - op: replace
        path: /spec/template/spec/containers/0/volumeMounts/0
        value: {name: databases, mountPath: /databases}
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests/cpu, value: 100m}
