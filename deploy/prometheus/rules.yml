# Ratios by channel. `> 0` leaves a channel out while it has nothing to divide by.
groups:
  - name: grantd.rules
    rules:
      # The share of gap minislots that carried payload.
      - record: channel:grantd_utilization:ratio_rate5m
        expr: |
          sum by (channel) (rate(grantd_minislots_total{use="payload"}[5m]))
          / (sum by (channel) (rate(grantd_minislots_total{use=~"payload|overhead|wasted|idle"}[5m])) > 0)

      # The share of granted datagrams that were cut.
      - record: channel:grantd_fragmentation:ratio_rate5m
        expr: |
          sum by (channel) (rate(grantd_datagrams_fragmented_total[5m]))
          / (sum by (channel) (rate(grantd_datagrams_granted_total[5m])) > 0)

      # What packing cost. Idle minislots are left out, since nothing waited for them. It costs
      # capacity only on a full channel: under a light load it counts holes that were left on purpose.
      - record: channel:grantd_loss:ratio_rate5m
        expr: |
          sum by (channel) (rate(grantd_minislots_total{use=~"overhead|wasted"}[5m]))
          / (sum by (channel) (rate(grantd_minislots_total{use=~"payload|overhead|wasted"}[5m])) > 0)
