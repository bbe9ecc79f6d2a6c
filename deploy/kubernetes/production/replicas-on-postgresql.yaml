apiVersion: apps/v1
kind: Deployment
metadata:
  name: emuplan
spec:
  # The autoscaler owns the count, and applying this again must not reset it.
  replicas: null
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: emuplan
      containers:
        - name: emuplan
          env:
            - name: EMUPLAN_DATABASE
              value: null
              valueFrom:
                secretKeyRef:
                  name: emuplan-database
                  key: url
            - name: EMUPLAN_TLS_CERT
              value: /etc/emuplan/tls/tls.crt
            - name: EMUPLAN_TLS_KEY
              value: /etc/emuplan/tls/tls.key
          volumeMounts:
            - {mountPath: /var/lib/emuplan, $patch: delete}
            - {name: tls, mountPath: /etc/emuplan/tls, readOnly: true}
      volumes:
        - {name: jobs, $patch: delete}
        - name: tls
          secret:
            secretName: emuplan-tls
            defaultMode: 0440
            items:
              - {key: tls.crt, path: tls.crt}
              - {key: tls.key, path: tls.key}
