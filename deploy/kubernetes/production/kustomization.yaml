# Several replicas on PostgreSQL, with TLS. It needs the Secrets emuplan-tokens, emuplan-tls and
# emuplan-database.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - autoscaler.yaml
  - disruption-budget.yaml
  - network-policy.yaml
labels:
  - pairs:
      app.kubernetes.io/name: emuplan
patches:
  - path: replicas-on-postgresql.yaml
  - path: no-volume.yaml
