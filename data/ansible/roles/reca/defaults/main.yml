# SPDX-License-Identifier: GPL-2.0
---
reca_caches: []
reca_command: recactl
