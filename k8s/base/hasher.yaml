apiVersion: apps/v1
kind: Deployment
metadata:
  name: sigdb-hasher
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: hasher}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: sigdb
        app.kubernetes.io/component: hasher
        sigdb/side: owner
    spec:
      serviceAccountName: sigdb
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      # Longer than a chunk takes on the slowest kernel, so that the one in hand is finished.
      terminationGracePeriodSeconds: 120
      containers:
        - name: sigdb
          image: sigdb
          args: [serve, hasher, --config, /etc/sigdb/sigdb.toml]
          env:
            - name: RAYON_NUM_THREADS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          envFrom:
            - configMapRef: {name: sigdb-variables}
            - secretRef: {name: sigdb-storage, optional: true}
          ports:
            - {name: metrics, containerPort: 9460}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "250m", memory: 128Mi}
            limits: {cpu: "2", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/sigdb, readOnly: true}
            - {name: brokers, mountPath: /etc/sigdb-brokers, readOnly: true}
            - {name: tenants, mountPath: /etc/sigdb-tenants, readOnly: true}
      volumes:
        - {name: config, configMap: {name: sigdb-config}}
        - {name: brokers, secret: {secretName: sigdb-brokers}}
        - {name: tenants, secret: {secretName: sigdb-tenants}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sigdb-hasher
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: hasher}
