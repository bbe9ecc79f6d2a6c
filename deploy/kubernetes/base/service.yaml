apiVersion: v1
kind: Service
metadata:
  name: emuplan
spec:
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9090, targetPort: metrics}
    - {name: web, port: 8080, targetPort: web}
