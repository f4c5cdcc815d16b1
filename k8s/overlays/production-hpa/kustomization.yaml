# Production, with a plain HorizontalPodAutoscaler in place of KEDA.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sigdb
resources: [../production]
components: [../../components/hpa]
patches:
  - patch: |
      $patch: delete
      apiVersion: keda.sh/v1alpha1
      kind: ScaledObject
      metadata: {name: sigdb-searcher, namespace: sigdb}
