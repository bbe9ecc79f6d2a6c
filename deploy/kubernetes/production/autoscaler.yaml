# It needs a metrics adapter: see deploy/prometheus/adapter-values.yaml. The targets suit EMUPLAN_MAX_SOLVES=2.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: emuplan
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: emuplan
  minReplicas: 2
  maxReplicas: 10
  metrics:
    # The larger of the two wishes wins. A replica for each pair of waiting jobs, which is what it runs:
    - type: External
      external:
        metric: {name: emuplan_jobs_queued}
        target: {type: AverageValue, averageValue: "2"}
    # And a quarter of the turns free, so that busy replicas stay when the queue is empty.
    - type: Pods
      pods:
        metric: {name: emuplan_solves_running}
        target: {type: AverageValue, averageValue: 1500m}
  behavior:
    # A job that is handed on keeps its best plan but loses its search, so shrink slowly.
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - {type: Pods, value: 1, periodSeconds: 300}
