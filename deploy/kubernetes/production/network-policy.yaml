apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: emuplan
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: emuplan
  policyTypes: [Ingress, Egress]
  ingress:
    # Callers and the monitor's visitors: pods of this namespace, and of those labelled emuplan-client=true.
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels:
              emuplan-client: "true"
      ports:
        - {protocol: TCP, port: 50051}
        - {protocol: TCP, port: 8080}
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - {protocol: TCP, port: 9090}
  egress:
    - ports:
        - {protocol: UDP, port: 53}
        - {protocol: TCP, port: 53}
    # PostgreSQL, wherever it runs. Add a `to` that names yours.
    - ports:
        - {protocol: TCP, port: 5432}
