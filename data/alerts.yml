# SPDX-License-Identifier: GPL-2.0
# Alert rules for Prometheus, on the metrics of "recactl info --prometheus".
groups:
  - name: reca
    rules:
      - alert: RecaFailed
        expr: reca_state{state="failed"} == 1
        labels: {severity: critical}
        annotations:
          summary: "The SSD of {{ $labels.cache }} has failed, and holds data that the disk lacks."
      - alert: RecaDataLost
        expr: reca_lost_bytes > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.cache }} has data with no good copy; 'recactl scrub' lists it."
      # A pair is degraded for a while after a crash, and then mends itself.
      - alert: RecaDegraded
        expr: reca_state{state="degraded"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "An SSD of {{ $labels.cache }} has failed or is missing."
      # A cache that was made with "-s none" is meant to have no SSD.
      - alert: RecaDetached
        expr: reca_state{state="detached"} == 1 unless ignoring (state) reca_advice_only == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cache }} has no SSD."
      - alert: RecaStopped
        expr: reca_state{state="stopped"} == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.cache }} is not running, so its device is missing."
      - alert: RecaRecordBroken
        expr: reca_record_error == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The record of {{ $labels.cache }} is broken, so it will not start at the next boot."
      - alert: RecaSsdHung
        expr: reca_ssd_hung == 1
        labels: {severity: warning}
        annotations:
          summary: "An SSD of {{ $labels.cache }} has stopped answering."
      - alert: RecaSsdErrors
        expr: >-
          increase(reca_ssd_errors_total[1h]) + increase(reca_read_ssd_errors_total[1h])
          + increase(reca_checksum_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "An SSD of {{ $labels.cache }} has given errors or wrong data in the last hour."
      - alert: RecaDiskErrors
        expr: increase(reca_disk_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.cache }} has given errors in the last hour."
      # At 15/16, writes go through to the disk.
      - alert: RecaFullOfDirtyData
        expr: reca_dirty_bytes / reca_cache_bytes > 0.9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.cache }} is not keeping up with its dirty data."
