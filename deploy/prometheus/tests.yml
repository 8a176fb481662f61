# promtool test rules tests.yml
rule_files: [rules.yml, alerts.yml]

tests:
  - name: ratios are recorded for a busy channel, and none is NaN for an idle one
    interval: 1m
    input_series:
      - { series: 'grantd_minislots_total{channel="busy",use="payload"}', values: 0+2880x10 }
      - { series: 'grantd_minislots_total{channel="busy",use="overhead"}', values: 0+720x10 }
      - { series: 'grantd_minislots_total{channel="busy",use="wasted"}', values: 0+240x10 }
      - { series: 'grantd_minislots_total{channel="busy",use="idle"}', values: 0+3840x10 }
      - { series: 'grantd_minislots_total{channel="busy",use="fixed"}', values: 0+900x10 }
      - { series: 'grantd_minislots_total{channel="busy",use="missed"}', values: 0+160x10 }
      - { series: 'grantd_datagrams_granted_total{channel="busy"}', values: 0+480x10 }
      - { series: 'grantd_datagrams_fragmented_total{channel="busy"}', values: 0+60x10 }
      - { series: 'grantd_minislots_total{channel="idle",use="payload"}', values: 0x10 }
      - { series: 'grantd_minislots_total{channel="idle",use="wasted"}', values: 0x10 }
      - { series: 'grantd_minislots_total{channel="idle",use="idle"}', values: 0+7680x10 }
      - { series: 'grantd_datagrams_granted_total{channel="idle"}', values: 0x10 }
      - { series: 'grantd_datagrams_fragmented_total{channel="idle"}', values: 0x10 }
    promql_expr_test:
      - expr: round(1000 * channel:grantd_utilization:ratio_rate5m)
        eval_time: 10m
        exp_samples:
          - { labels: '{channel="busy"}', value: 375 }
          - { labels: '{channel="idle"}', value: 0 }
      - expr: round(1000 * channel:grantd_fragmentation:ratio_rate5m)
        eval_time: 10m
        exp_samples: [{ labels: '{channel="busy"}', value: 125 }]
      - expr: round(1000 * channel:grantd_loss:ratio_rate5m)
        eval_time: 10m
        exp_samples: [{ labels: '{channel="busy"}', value: 250 }]

  - name: a daemon that stays down alerts, and a restart does not
    interval: 1m
    input_series:
      - { series: 'up{job="grantd",instance="a:9464"}', values: 1 0 1 1 0 0 0 }
      - { series: 'up{job="other",instance="b:9100"}', values: 0x6 }
    alert_rule_test:
      - { alertname: GrantdDown, eval_time: 1m, exp_alerts: [] }
      - { alertname: GrantdDown, eval_time: 3m, exp_alerts: [] }
      - alertname: GrantdDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: grantd, instance: "a:9464" }
            exp_annotations:
              summary: grantd does not answer at a:9464
              action: &restart Read its last log lines and restart it. Its channels get no MAPs until then.

  - name: having no target at all alerts
    interval: 1m
    alert_rule_test:
      - alertname: GrantdDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, job: grantd }
            exp_annotations: { summary: grantd does not answer at any address, action: *restart }

  - name: steadily missed MAPs alert, and a rare one does not
    interval: 1m
    input_series:
      - { series: 'grantd_maps_total{channel="late"}', values: 0+29400x15 }
      - { series: 'grantd_maps_missed_total{channel="late"}', values: 0+600x15 }
      - { series: 'grantd_maps_total{channel="fine"}', values: 0+29999x15 }
      - { series: 'grantd_maps_missed_total{channel="fine"}', values: 0+1x15 }
    alert_rule_test:
      - { alertname: GrantdMapsMissed, eval_time: 4m, exp_alerts: [] }
      - alertname: GrantdMapsMissed
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, channel: late }
            exp_annotations:
              summary: late misses 2% of its MAPs
              action: Remove any CPU limit and give the daemon a core of its own, or raise `lead`.

  - name: steadily late grants alert, and a few do not
    interval: 1m
    input_series:
      - { series: 'grantd_datagrams_granted_total{channel="late"}', values: 0+9000x15 }
      - { series: 'grantd_cuts_total{channel="late"}', values: 0+1000x15 }
      - { series: 'grantd_grants_late_total{channel="late"}', values: 0+500x15 }
      - { series: 'grantd_datagrams_granted_total{channel="fine"}', values: 0+9000x15 }
      - { series: 'grantd_cuts_total{channel="fine"}', values: 0+1000x15 }
      - { series: 'grantd_grants_late_total{channel="fine"}', values: 0+95x15 }
    alert_rule_test:
      - { alertname: GrantdGrantsLate, eval_time: 4m, exp_alerts: [] }
      - alertname: GrantdGrantsLate
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, channel: late }
            exp_annotations:
              summary: late sends 5% of its grants after they have begun
              action: Raise `lead` above the time that a MAP takes to build, give the daemon more CPU, or make the client read sooner.

  - name: a full queue alerts, and cancellations or a few bad sizes do not
    interval: 1m
    input_series:
      - { series: 'grantd_datagrams_received_total{channel="a"}', values: 0+6000x15 }
      - { series: 'grantd_datagrams_rejected_total{channel="a",reason="queue_full"}', values: 0+1500x15 }
      - { series: 'grantd_datagrams_rejected_total{channel="a",reason="cancelled"}', values: 0+1500x15 }
      - { series: 'grantd_datagrams_rejected_total{channel="a",reason="invalid"}', values: 0+6x15 }
    alert_rule_test:
      - { alertname: GrantdRejecting, eval_time: 4m, exp_alerts: [] }
      - alertname: GrantdRejecting
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, channel: a, reason: queue_full }
            exp_annotations:
              summary: a rejects 25% as queue_full
              action: For queue_full, move flows to another channel or cap their rates. Otherwise fix the client's sizes.

  - name: a starved priority alerts until it is served, and a full one does not
    interval: 1m
    input_series:
      - { series: 'grantd_queue_oldest_seconds{channel="a",priority="0"}', values: 0 30 90 150 1 }
      - { series: 'grantd_queue_oldest_seconds{channel="a",priority="5"}', values: 2x4 }
    alert_rule_test:
      - alertname: GrantdQueueStarving
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, channel: a, priority: "0" }
            exp_annotations:
              summary: Priority 0 of a has waited 2m 30s
              action: Priorities are strict. Set `max_rate_bps` on the flows above it, or `min_rate_bps` on its own.
      - { alertname: GrantdQueueStarving, eval_time: 4m, exp_alerts: [] }

  - name: steady expiry has its own alert, and a little of it has none
    interval: 1m
    input_series:
      - { series: 'grantd_datagrams_received_total{channel="late"}', values: 0+6000x15 }
      - { series: 'grantd_datagrams_rejected_total{channel="late",reason="expired"}', values: 0+300x15 }
      - { series: 'grantd_datagrams_received_total{channel="fine"}', values: 0+6000x15 }
      - { series: 'grantd_datagrams_rejected_total{channel="fine",reason="expired"}', values: 0+6x15 }
      - { series: 'grantd_datagrams_rejected_total{channel="fine",reason="cancelled"}', values: 0+600x15 }
    alert_rule_test:
      - { alertname: GrantdExpiring, eval_time: 4m, exp_alerts: [] }
      - { alertname: GrantdRejecting, eval_time: 15m, exp_alerts: [] }
      - alertname: GrantdExpiring
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, channel: late }
            exp_annotations:
              summary: 5% of the datagrams of late expire
              action: Find the flows with `grantd status --sort rejected`. Raise their `weight`, `priority` or `max_wait`, or move load away.

  - name: a flow that stays behind its minimum rate alerts, and one that catches up does not
    interval: 1m
    input_series:
      - { series: 'grantd_min_rate_behind_seconds{channel="short"}', values: 0 1 1 1 0 }
      - { series: 'grantd_min_rate_behind_seconds{channel="fine"}', values: 0.004 0 0.5 0.004 0 }
    alert_rule_test:
      - alertname: GrantdMinimumRateNotKept
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, channel: short }
            exp_annotations:
              summary: A flow of short is 1s behind its minimum rate
              action: Look for missed MAPs and for datagrams that wait for a rare gap, or promise less in `min_rate_bps`.
      - { alertname: GrantdMinimumRateNotKept, eval_time: 4m, exp_alerts: [] }

  - name: minimum rates that leave almost nothing alert
    interval: 1m
    input_series:
      - { series: 'grantd_min_rate_promised_ratio{channel="sold"}', values: 0.95x20 }
      - { series: 'grantd_min_rate_promised_ratio{channel="fine"}', values: 0.6x20 }
    alert_rule_test:
      - { alertname: GrantdMinimumRatesFillChannel, eval_time: 10m, exp_alerts: [] }
      - alertname: GrantdMinimumRatesFillChannel
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: info, channel: sold }
            exp_annotations:
              summary: Minimum rates may claim 95% of sold
              action: They go ahead of every priority, and holes take some of the rest. Lower `min_rate_bps`, or move flows.

  - name: a failed reload alerts, unless it is mended at once
    interval: 1m
    input_series:
      - { series: 'grantd_config_last_reload_successful{instance="a:9464"}', values: 1 0x9 }
      - { series: 'grantd_config_last_reload_successful{instance="b:9464"}', values: 1x4 0 0 1x3 }
    alert_rule_test:
      - alertname: GrantdReloadFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: "a:9464" }
            exp_annotations:
              summary: grantd at a:9464 still runs on its old settings
              action: Its log says what is wrong. Mend the files and reload, since a restart might fail on them.
