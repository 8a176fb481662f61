apiVersion: apps/v1
kind: Deployment
metadata:
  name: router
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: grantd-router }
  template:
    metadata:
      labels: { app.kubernetes.io/name: grantd-router }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: haproxy
          image: haproxy:3.2
          command: [haproxy, -W, -db, -C, /etc/haproxy, -f, haproxy.cfg]
          env:
            - { name: ROUTER_LISTEN, value: "0.0.0.0:50051" }
            - { name: SHARD_0, value: "grantd-0.shards.grantd.svc.cluster.local:50051" }
            - { name: SHARD_1, value: "grantd-1.shards.grantd.svc.cluster.local:50051" }
          ports:
            - { name: grpc, containerPort: 50051 }
          readinessProbe:
            tcpSocket: { port: grpc }
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: settings, mountPath: /etc/haproxy, readOnly: true }
      volumes:
        - name: settings
          configMap: { name: router }
---
# What clients dial: router.grantd:50051.
apiVersion: v1
kind: Service
metadata:
  name: router
spec:
  selector: { app.kubernetes.io/name: grantd-router }
  ports:
    - { name: grpc, port: 50051, appProtocol: kubernetes.io/h2c }
