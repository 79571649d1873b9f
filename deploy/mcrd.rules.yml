# Prometheus alert rules for nodes that run with --metrics. List this file under rule_files,
# and name the scrape job "mcrd". An idle mesh has no neighbours and no routes, so neither is an alert.
groups:
  - name: mcrd
    rules:
      - alert: McrdDown
        expr: up{job="mcrd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      - alert: McrdNotRouting
        expr: mcrd_routing == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no address in the mesh."

      - alert: McrdInterfaceDown
        expr: mcrd_interface_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.interface }} on {{ $labels.instance }} is down or missing."

      # An uplink may serve one family only. The other counts if it has worked in the last day.
      - alert: McrdUplinkDown
        expr: >-
          (mcrd_uplink_up == 0 unless ignoring (network) mcrd_uplink_up == 1)
          or (mcrd_uplink_up == 0 and max_over_time(mcrd_uplink_up[1d]) == 1)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no way to {{ $labels.network }} by {{ $labels.interface }}; mcrd status says why."

      - alert: McrdAddressConflict
        expr: mcrd_address_conflict == 1
        labels: {severity: critical}
        annotations:
          summary: "Another node uses the address of {{ $labels.instance }}; mcrd status has the evidence."

      - alert: McrdRestarting
        expr: resets(mcrd_uptime_seconds[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} restarted {{ $value }} times in 30 minutes."

      - alert: McrdChannelBusy
        expr: avg_over_time(mcrd_channel_busy_ratio[5m]) > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The channel of {{ $labels.interface }} on {{ $labels.instance }} is {{ $value | humanizePercentage }} busy."

      - alert: McrdSearchesFailing
        expr: >-
          increase(mcrd_searches_failed_total[10m]) > 5
          and increase(mcrd_searches_failed_total[10m]) > increase(mcrd_searches_total[10m]) / 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Most route searches of {{ $labels.instance }} fail."

      - alert: McrdLinksFlapping
        expr: increase(mcrd_breaks_total[10m]) > 30
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps losing next hops that carry traffic."

      - alert: McrdMessagesRefused
        expr: rate(mcrd_refused_total[5m]) > 0 or rate(mcrd_senders_refused_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing messages; its log names the sender."

      - alert: McrdAuthenticationFailing
        expr: >-
          rate(mcrd_auth_refused_bad_mac_total[5m]) > 0
          or rate(mcrd_auth_refused_unsigned_total[5m]) > 0
          or rate(mcrd_auth_refused_replayed_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps hearing messages that are replayed, or have a wrong key or none."

      - alert: McrdTableFull
        expr: increase(mcrd_table_full_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A table of {{ $labels.instance }} is full; raise max_routes."

      - alert: McrdKernelErrors
        expr: rate(mcrd_kernel_errors_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The kernel of {{ $labels.instance }} keeps refusing mcrd's changes; see its log."

      - alert: McrdDegraded
        expr: mcrd_lack{what=~"nftables|nfqueue|a state directory"}
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} runs without {{ $labels.what }}; run mcrd doctor."
