apiVersion: apps/v1
kind: Deployment
metadata:
  name: sigdb-decrypt
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: decrypt}
  template:
    metadata:
      labels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: decrypt}
    spec:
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
          args: [serve, decrypt]
          env:
            - {name: TMPDIR, value: /scratch}
            - {name: XDG_STATE_HOME, value: /scratch}
            - {name: XDG_CACHE_HOME, value: /scratch/cache}
            - name: RAYON_NUM_THREADS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          envFrom:
            - configMapRef: {name: sigdb-decrypt}
          ports:
            - {name: api, containerPort: 8081}
            - {name: metrics, containerPort: 9460}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /etc/sigdb-querier, readOnly: true}
            - {name: scratch, mountPath: /scratch}
      volumes:
        - {name: secrets, secret: {secretName: sigdb-querier, defaultMode: 0440}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: sigdb-decrypt
spec:
  selector: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: decrypt}
  ports:
    - {name: api, port: 8081, targetPort: api}
    - {name: metrics, port: 9460, targetPort: metrics}
