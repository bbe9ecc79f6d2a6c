# One replica that keeps its jobs in SQLite on a volume. It needs the Secret emuplan-tokens.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - volume.yaml
labels:
  - includeSelectors: true
    pairs:
      app.kubernetes.io/name: emuplan
configMapGenerator:
  - name: emuplan-settings
    literals:
      # The container's memory limit is these two multiplied, plus a fifth, plus 1 GiB for the server.
      - EMUPLAN_MAX_SOLVES=2
      - EMUPLAN_MAX_MEMORY_MB=4096
      # To that it adds twice this, and 128 MiB, for the monitor.
      - EMUPLAN_WEB_MEMORY_MB=512
      - EMUPLAN_SHUTDOWN_SECONDS=20
