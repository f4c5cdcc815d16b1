# The querier's side, for the querier's own cluster. It holds the private key.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sigdb-querier
resources:
  - namespace.yaml
  - decrypt.yaml
  - network.yaml
components:
  - ../components/image
configMapGenerator:
  - name: sigdb-decrypt
    literals:
      # The owner's intake.
      - SIGDB_SERVER=https://sigdb.example.org
      - SIGDB_TOKEN_FILE=/etc/sigdb-querier/token
      - SIGDB_KEY=/etc/sigdb-querier/key
      - SIGDB_DECRYPT_TOKEN_FILE=/etc/sigdb-querier/decrypt_token
      - SIGDB_LISTEN=0.0.0.0:8081
      - SIGDB_METRICS_LISTEN=0.0.0.0:9460
      - SIGDB_LOG_FORMAT=json
