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

      - alert: GrantdGrantsLate
        expr: |
          sum by (channel) (rate(grantd_grants_late_total[5m]))
          / sum by (channel) (rate(grantd_datagrams_granted_total[5m]) + rate(grantd_cuts_total[5m]))
          > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.channel }} sends {{ $value | humanizePercentage }} of its grants after they have begun"
          action: Raise `lead` above the time that a MAP takes to build, give the daemon more CPU, or make the client read sooner.

      - alert: GrantdRejecting
        # Clients ask for `cancelled`, and `shutting_down` comes with every restart. `expired` has its own alert.
        expr: |
          sum by (channel, reason) (rate(grantd_datagrams_rejected_total{reason!~"cancelled|shutting_down|expired"}[5m]))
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
          action: Priorities are strict. Set `max_rate_bps` on the flows above it, or `min_rate_bps` on its own.

      - alert: GrantdExpiring
        expr: |
          sum by (channel) (rate(grantd_datagrams_rejected_total{reason="expired"}[5m]))
          / sum by (channel) (rate(grantd_datagrams_received_total[5m]))
          > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the datagrams of {{ $labels.channel }} expire"
          action: Find the flows with `grantd status --sort rejected`. Raise their `weight`, `priority` or `max_wait`, or move load away.

      - alert: GrantdMinimumRateNotKept
        # A flow that gets its rate is a few MAPs behind at most. One that does not stays 500 behind.
        expr: max by (channel) (grantd_min_rate_behind_seconds) > 0.25
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "A flow of {{ $labels.channel }} is {{ $value | humanizeDuration }} behind its minimum rate"
          action: Look for missed MAPs and for datagrams that wait for a rare gap, or promise less in `min_rate_bps`.

      - alert: GrantdMinimumRatesFillChannel
        expr: max by (channel) (grantd_min_rate_promised_ratio) > 0.9
        for: 15m
        labels: { severity: info }
        annotations:
          summary: "Minimum rates may claim {{ $value | humanizePercentage }} of {{ $labels.channel }}"
          action: They go ahead of every priority, and holes take some of the rest. Lower `min_rate_bps`, or move flows.

      - alert: GrantdReloadFailed
        expr: grantd_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "grantd at {{ $labels.instance }} still runs on its old settings"
          action: Its log says what is wrong. Mend the files and reload, since a restart might fail on them.
