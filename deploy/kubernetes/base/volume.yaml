apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: emuplan-jobs
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
