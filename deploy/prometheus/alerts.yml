groups:
  - name: grantd.alerts
    rules:
      - alert: GrantdDown
        # A daemon that service discovery has dropped has no `up` at all.
        expr: up{job="grantd"} == 0 or absent(up{job="grantd"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'grantd does not answer at {{ or $labels.instance "any address" }}'
          action: Read its last log lines and restart it. Its channels get no MAPs until then.

      - alert: GrantdMapsMissed
        expr: |
          sum by (channel) (rate(grantd_maps_missed_total[5m]))
          / sum by (channel) (rate(grantd_maps_missed_total[5m]) + rate(grantd_maps_total[5m]))
          > 0.001
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.channel }} misses {{ $value | humanizePercentage }} of its MAPs"
          action: Remove any CPU limit and give the daemon a core of its own, or raise `lead`.

      - alert: GrantdRejecting
        # Clients ask for `cancelled`, and `shutting_down` comes with every restart.
        expr: |
          sum by (channel, reason) (rate(grantd_datagrams_rejected_total{reason!~"cancelled|shutting_down"}[5m]))
          / on (channel) group_left sum by (channel) (rate(grantd_datagrams_received_total[5m]))
          > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.channel }} rejects {{ $value | humanizePercentage }} as {{ $labels.reason }}"
          action: For queue_full, move flows to another channel or cap their rates. Otherwise fix the client's sizes.

      - alert: GrantdQueueStarving
        # A full queue that is being served drains in about twice `max_backlog`, 2 s by default.
        expr: max by (channel, priority) (grantd_queue_oldest_seconds) > 10
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Priority {{ $labels.priority }} of {{ $labels.channel }} has waited {{ $value | humanizeDuration }}"
          action: Priorities are strict. Set `max_rate_bps` on the flows above it, or move them.
