# The owner's side. It refers to Secrets that you make: see docs/deploying.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - intake.yaml
  - hasher.yaml
  - searcher.yaml
  - collector.yaml
  - network.yaml
configMapGenerator:
  - name: sigdb-config
    files: [sigdb.toml]
  # An overlay adds its own SIGDB_ variables here.
  - name: sigdb-variables
    literals: [SIGDB_LOG_LEVEL=info]
