# SPDX-License-Identifier: GPL-2.0
---
- hosts: localhost
  gather_facts: false
  roles: [reca]
  vars:
    reca_caches:
      - {name: old, state: absent, disk: /dev/hdold}
      - name: a
        disk: /dev/hda
        ssd: /dev/ssd
        read_ssd: /dev/second
        ram: 2M
        mode: wb
        line_size: 8192
        sole_writer: true
        knobs: {trim: false, dirty_high_threshold: 60}
      - {name: b, disk: /dev/hdb, share: a, ssd: null, knobs: {limit: 50%}}
      - {name: bare, disk: /dev/hdbare, ssd: none}
