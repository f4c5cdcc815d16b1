apiVersion: apps/v1
kind: Deployment
metadata:
  name: sigdb-collector
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: collector}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: sigdb
        app.kubernetes.io/component: collector
        sigdb/side: owner
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: collector}
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 40
      containers:
        - name: sigdb
          image: sigdb
          args: [serve, collector, --config, /etc/sigdb/sigdb.toml]
          env:
            - name: RAYON_NUM_THREADS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          envFrom:
            - configMapRef: {name: sigdb-variables}
          ports:
            - {name: metrics, containerPort: 9460}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "50m", memory: 64Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/sigdb, readOnly: true}
            - {name: brokers, mountPath: /etc/sigdb-brokers, readOnly: true}
      volumes:
        - {name: config, configMap: {name: sigdb-config}}
        - {name: brokers, secret: {secretName: sigdb-brokers}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sigdb-collector
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: collector}
