# Pod grantd-N owns the channels in shards/grantd-N.toml. A Deployment would start a pod's successor
# while it still ran. A StatefulSet waits until it is gone, so a channel never has two owners.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: grantd
spec:
  replicas: 2 # One for each file in shards/.
  serviceName: shards
  # One shard that is down must not keep another from starting. Updates still go one at a time.
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app.kubernetes.io/name: grantd }
  template:
    metadata:
      labels: { app.kubernetes.io/name: grantd }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15 # More than `drain` and the 3 s that follow it.
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: grantd }
      containers:
        - name: grantd
          image: grantd
          args: [serve, --reload-on-change]
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - { name: GRANTD_CONFIG, value: /etc/grantd/$(POD_NAME).toml }
            - { name: GRANTD_LISTEN, value: "0.0.0.0:50051" }
            - { name: GRANTD_METRICS_LISTEN, value: "0.0.0.0:9464" }
            - { name: GRANTD_LOG_FORMAT, value: json }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: metrics, containerPort: 9464 }
          readinessProbe:
            grpc: { port: 50051 }
            periodSeconds: 2
          livenessProbe:
            grpc: { port: 50051 }
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            # No CPU limit: throttling pauses the clock threads for many MAPs at a time.
            # The memory covers the default `[limits]`. Raise it along with any of them.
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            # The whole folder: a file that is mounted by subPath never changes.
            - { name: settings, mountPath: /etc/grantd, readOnly: true }
      volumes:
        - name: settings
          configMap: { name: shards }
---
# Gives each pod its name, grantd-N.shards.grantd.svc.cluster.local.
apiVersion: v1
kind: Service
metadata:
  name: shards
spec:
  clusterIP: None
  # A shard has no stand-in, so the router should find a new pod as early as it can.
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: grantd }
  ports:
    - { name: grpc, port: 50051 }
    - { name: metrics, port: 9464 }
