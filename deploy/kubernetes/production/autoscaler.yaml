# A running solve keeps its cores busy, so CPU use tells how many are taken, and needs no metrics adapter.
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
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 70
  behavior:
    # A job that is handed on keeps its best plan but loses its search, so shrink slowly.
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - {type: Pods, value: 1, periodSeconds: 300}
