# SPDX-License-Identifier: GPL-2.0
# For "promtool test rules". Each cache has one fault, but for "well", "brief" and "bare".
rule_files: [../../../data/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'reca_state{cache="well",state="running"}', values: 1x70}
      - {series: 'reca_state{cache="well",state="failed"}', values: 0x70}
      - {series: 'reca_state{cache="failed",state="failed"}', values: 1x70}
      - {series: 'reca_state{cache="well",state="degraded"}', values: 0x70}
      - {series: 'reca_state{cache="degraded",state="degraded"}', values: 1x70}
      - {series: 'reca_state{cache="well",state="detached"}', values: 0x70}
      - {series: 'reca_state{cache="detached",state="detached"}', values: 1x70}
      - {series: 'reca_advice_only{cache="detached"}', values: 0x70}
      - {series: 'reca_state{cache="bare",state="detached"}', values: 1x70}
      - {series: 'reca_advice_only{cache="bare"}', values: 1x70}
      - {series: 'reca_state{cache="well",state="stopped"}', values: 0x70}
      - {series: 'reca_state{cache="stopped",state="stopped"}', values: 1x70}
      - {series: 'reca_state{cache="brief",state="degraded"}', values: 0x60 1x9}
      - {series: 'reca_lost_bytes{cache="well"}', values: 0x70}
      - {series: 'reca_lost_bytes{cache="lost"}', values: 1x70}
      - {series: 'reca_record_error{cache="well"}', values: 0x70}
      - {series: 'reca_record_error{cache="broken"}', values: 1x70}
      - {series: 'reca_ssd_hung{cache="well"}', values: 0x70}
      - {series: 'reca_ssd_hung{cache="hung"}', values: 1x70}
      - {series: 'reca_ssd_errors_total{cache="well"}', values: 3x70}
      - {series: 'reca_read_ssd_errors_total{cache="well"}', values: 3x70}
      - {series: 'reca_checksum_errors_total{cache="well"}', values: 3x70}
      - {series: 'reca_ssd_errors_total{cache="ssd"}', values: 0x40 1x29}
      - {series: 'reca_read_ssd_errors_total{cache="ssd"}', values: 3x70}
      - {series: 'reca_checksum_errors_total{cache="ssd"}', values: 3x70}
      - {series: 'reca_ssd_errors_total{cache="read_ssd"}', values: 3x70}
      - {series: 'reca_read_ssd_errors_total{cache="read_ssd"}', values: 0x40 1x29}
      - {series: 'reca_checksum_errors_total{cache="read_ssd"}', values: 3x70}
      - {series: 'reca_ssd_errors_total{cache="checksum"}', values: 3x70}
      - {series: 'reca_read_ssd_errors_total{cache="checksum"}', values: 3x70}
      - {series: 'reca_checksum_errors_total{cache="checksum"}', values: 0x40 1x29}
      - {series: 'reca_disk_errors_total{cache="well"}', values: 3x70}
      - {series: 'reca_disk_errors_total{cache="disk"}', values: 0x40 1x29}
      - {series: 'reca_cache_bytes{cache="well"}', values: 100x70}
      - {series: 'reca_dirty_bytes{cache="well"}', values: 40x70}
      - {series: 'reca_cache_bytes{cache="full"}', values: 100x70}
      - {series: 'reca_dirty_bytes{cache="full"}', values: 93x70}
    promql_expr_test:
      - expr: count by (alertname, cache, severity) (ALERTS{alertstate="firing"})
        eval_time: 65m
        exp_samples:
          - {labels: '{alertname="RecaFailed",cache="failed",severity="critical"}', value: 1}
          - {labels: '{alertname="RecaDataLost",cache="lost",severity="critical"}', value: 1}
          - {labels: '{alertname="RecaStopped",cache="stopped",severity="critical"}', value: 1}
          - {labels: '{alertname="RecaDegraded",cache="degraded",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaDetached",cache="detached",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaRecordBroken",cache="broken",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaSsdHung",cache="hung",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaSsdErrors",cache="ssd",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaSsdErrors",cache="read_ssd",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaSsdErrors",cache="checksum",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaDiskErrors",cache="disk",severity="warning"}', value: 1}
          - {labels: '{alertname="RecaFullOfDirtyData",cache="full",severity="warning"}', value: 1}
