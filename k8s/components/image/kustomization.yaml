# Where you pushed the image of deploy/Dockerfile. Every overlay takes it from here.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
images:
  - {name: sigdb, newName: sigdb, newTag: 0.1.1}
