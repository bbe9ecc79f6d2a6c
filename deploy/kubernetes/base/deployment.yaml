apiVersion: apps/v1
kind: Deployment
metadata:
  name: emuplan
spec:
  replicas: 1
  # An SQLite file serves one server at a time.
  strategy:
    type: Recreate
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # A Service's variables would share the prefix of the server's settings.
      enableServiceLinks: false
      # The pause before stopping and EMUPLAN_SHUTDOWN_SECONDS, with a margin.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: emuplan
          image: emuplan:0.1.0
          args:
            - serve
            - --listen=0.0.0.0:50051
            - --health-listen=0.0.0.0:50052
            - --metrics-listen=0.0.0.0:9090
            - --web-listen=0.0.0.0:8080
            - --tokens-file=/etc/emuplan/tokens/tokens
          envFrom:
            - configMapRef:
                name: emuplan-settings
          env:
            - name: EMUPLAN_DATABASE
              value: sqlite:////var/lib/emuplan/jobs.sqlite
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: health, containerPort: 50052}
            - {name: metrics, containerPort: 9090}
            - {name: web, containerPort: 8080}
          # gRPC probes cannot use TLS, so they have a port of their own.
          startupProbe:
            grpc: {port: 50052, service: liveness}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          livenessProbe:
            grpc: {port: 50052, service: liveness}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          # Not `readiness`: a database outage would take every pod out of the Service, and Solve with them.
          readinessProbe:
            grpc: {port: 50052, service: emuplan.v1.CirculationService}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 2
          lifecycle:
            # Calls still arrive until every node has dropped this pod from the Service.
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests: {cpu: "2", memory: 12Gi, ephemeral-storage: 256Mi}
            # A solve starts as many threads as the CPU limit.
            limits: {cpu: "4", memory: 12Gi, ephemeral-storage: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: jobs, mountPath: /var/lib/emuplan}
            - {name: scratch, mountPath: /tmp}
            - {name: tokens, mountPath: /etc/emuplan/tokens, readOnly: true}
      volumes:
        - name: jobs
          persistentVolumeClaim:
            claimName: emuplan-jobs
        - name: scratch
          emptyDir:
            # The kernels, and two copies of each of the monitor's four uploads.
            sizeLimit: 1Gi
        - name: tokens
          secret:
            secretName: emuplan-tokens
            defaultMode: 0440
            items:
              - {key: tokens, path: tokens}
