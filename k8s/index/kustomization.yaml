# Indexes the sequences in the volume claim `genomes` into S3. Put your own bucket in job.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sigdb
resources: [job.yaml]
components: [../components/image]
