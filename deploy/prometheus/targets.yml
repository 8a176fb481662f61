# The `metrics_listen` address of each daemon. Prometheus picks up changes without a reload.
- targets: ["127.0.0.1:9464"]
