apiVersion: apps/v1
kind: Deployment
metadata:
  name: sigdb-intake
spec:
  template:
    spec:
      containers:
        - name: sigdb
          env:
            - {name: SIGDB_TLS_CERT, value: /etc/sigdb-tls/tls.crt}
            - {name: SIGDB_TLS_KEY, value: /etc/sigdb-tls/tls.key}
          volumeMounts:
            - {name: tls, mountPath: /etc/sigdb-tls, readOnly: true}
      volumes:
        - {name: tls, secret: {secretName: sigdb-tls}}
