# Unit tests of the alert rules, for: promtool test rules alerts.yml
rule_files: [../../../../deploy/mcrd.rules.yml]
tests:
  - name: each alert fires on a sick node, and none on a healthy or an idle one
    interval: 1m
    input_series:
      - {series: 'up{job="mcrd",instance="sick"}', values: 0x30}
      - {series: 'mcrd_routing{instance="sick"}', values: 0x30}
      - {series: 'mcrd_interface_up{instance="sick",interface="wlan0"}', values: 0x30}
      - {series: 'mcrd_uplink_up{instance="sick",interface="wan",network="0.0.0.0/0"}', values: 1x30}
      - {series: 'mcrd_uplink_up{instance="sick",interface="wan",network="::/0"}', values: 1x10 0x20}
      - {series: 'mcrd_uplink_up{instance="sick",interface="lte0",network="0.0.0.0/0"}', values: 0x30}
      - {series: 'mcrd_address_conflict{instance="sick"}', values: 0x24 1x5}
      - {series: 'mcrd_uptime_seconds{instance="sick"}', values: 5+60x4 5+60x4 5+60x4 5+60x15}
      - {series: 'mcrd_channel_busy_ratio{instance="sick",interface="wlan0"}', values: 0.9x30}
      - {series: 'mcrd_searches_total{instance="sick"}', values: 0+4x30}
      - {series: 'mcrd_searches_failed_total{instance="sick"}', values: 0+3x30}
      - {series: 'mcrd_breaks_total{instance="sick"}', values: 0+5x30}
      - {series: 'mcrd_senders_refused_total{instance="sick"}', values: 0+1x30}
      - {series: 'mcrd_auth_refused_bad_mac_total{instance="sick"}', values: 0x30}
      - {series: 'mcrd_auth_refused_unsigned_total{instance="sick"}', values: 0+1x30}
      - {series: 'mcrd_table_full_total{instance="sick"}', values: 0+1x30}
      - {series: 'mcrd_kernel_errors_total{instance="sick"}', values: 0+1x30}
      - {series: 'mcrd_lack{instance="sick",what="nftables"}', values: 1x30}

      - {series: 'up{job="mcrd",instance="well"}', values: 1x10 0 1x20}
      - {series: 'mcrd_routing{instance="well"}', values: 0 1x30}
      - {series: 'mcrd_interface_up{instance="well",interface="wlan0"}', values: 0 1x30}
      - {series: 'mcrd_uplink_up{instance="well",interface="wan",network="0.0.0.0/0"}', values: 1x10 0 1x20}
      - {series: 'mcrd_uplink_up{instance="well",interface="wan",network="::/0"}', values: 0x30}
      - {series: 'mcrd_address_conflict{instance="well"}', values: 0x30}
      - {series: 'mcrd_uptime_seconds{instance="well"}', values: 5+60x10 5+60x20}
      - {series: 'mcrd_channel_busy_ratio{instance="well",interface="wlan0"}', values: 0.3x20 1x3 0.3x10}
      - {series: 'mcrd_searches_total{instance="well"}', values: 0+20x30}
      - {series: 'mcrd_searches_failed_total{instance="well"}', values: 0+3x30}
      - {series: 'mcrd_breaks_total{instance="well"}', values: 0+1x30}
      - {series: 'mcrd_refused_total{instance="well"}', values: 0x20 7x10}
      - {series: 'mcrd_table_full_total{instance="well"}', values: 0x30}
      - {series: 'mcrd_kernel_errors_total{instance="well"}', values: 0x20 1x10}
      - {series: 'mcrd_lack{instance="well",interface="eth0",what="monitor"}', values: 1x30}

      - {series: 'mcrd_searches_total{instance="idle"}', values: 0x30}
      - {series: 'mcrd_searches_failed_total{instance="idle"}', values: 0x30}
    promql_expr_test:
      - expr: count by (instance, alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{instance="sick",alertname="McrdDown"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdNotRouting"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdInterfaceDown"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdUplinkDown"}', value: 2}
          - {labels: '{instance="sick",alertname="McrdAddressConflict"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdRestarting"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdChannelBusy"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdSearchesFailing"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdLinksFlapping"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdMessagesRefused"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdAuthenticationFailing"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdTableFull"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdKernelErrors"}', value: 1}
          - {labels: '{instance="sick",alertname="McrdDegraded"}', value: 1}
    alert_rule_test:
      - {alertname: McrdChannelBusy, eval_time: 9m}
      - alertname: McrdChannelBusy
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: sick, interface: wlan0, severity: warning}
            exp_annotations: {summary: The channel of wlan0 on sick is 90% busy.}
