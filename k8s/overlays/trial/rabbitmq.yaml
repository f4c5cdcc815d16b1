apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rabbitmq
spec:
  serviceName: rabbitmq
  selector:
    matchLabels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: rabbitmq}
  template:
    metadata:
      labels: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: rabbitmq}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        # Erlang refuses its cookie if a restart opens it to the group.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: rabbitmq
          image: rabbitmq:4.1
          ports:
            - {name: rabbitmq, containerPort: 5672}
          readinessProbe:
            tcpSocket: {port: rabbitmq}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/rabbitmq}
            - {name: scratch, mountPath: /tmp}
            - {name: access, mountPath: /etc/rabbitmq/conf.d/20-sigdb.conf, subPath: rabbitmq.conf}
      volumes:
        - {name: scratch, emptyDir: {}}
        - {name: access, secret: {secretName: sigdb-broker-access}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 8Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: rabbitmq
spec:
  selector: {app.kubernetes.io/name: sigdb, app.kubernetes.io/component: rabbitmq}
  ports:
    - {name: rabbitmq, port: 5672, targetPort: rabbitmq}
