#!/usr/bin/env bash
# Prints the alert rules as a PrometheusRule: k8s/rules.sh | kubectl apply -f -
set -euo pipefail
cat <<END
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {name: sigdb, namespace: sigdb}
spec:
END
sed 's/^/  /' "$(dirname "$0")/../deploy/prometheus/rules.yml"
