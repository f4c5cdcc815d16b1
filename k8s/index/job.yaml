apiVersion: batch/v1
kind: Job
metadata:
  name: sigdb-index
spec:
  backoffLimit: 1
  # So that it can be applied again.
  ttlSecondsAfterFinished: 3600
  template:
    metadata:
      labels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: index}
    spec:
      serviceAccountName: sigdb-index
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: sigdb
          image: sigdb
          args: [index, /genomes, -o, "s3://sigdb/databases/genomes"]
          env:
            - name: RAYON_NUM_THREADS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
            - {name: TMPDIR, value: /scratch}
          envFrom:
            - secretRef: {name: sigdb-index-storage, optional: true}
          resources:
            requests: {cpu: "2", memory: 256Mi, ephemeral-storage: 1Gi}
            limits: {cpu: "2", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: input, mountPath: /genomes, readOnly: true}
            - {name: scratch, mountPath: /scratch}
      volumes:
        - {name: input, persistentVolumeClaim: {claimName: genomes, readOnly: true}}
        # It needs room for twice the database: raise ephemeral-storage to that.
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: sigdb-index
