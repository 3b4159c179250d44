# SPDX-License-Identifier: GPL-2.0
# Ansible checks the variables by this, so that a misspelt key is an error.
---
argument_specs:
  main:
    short_description: Make, change and delete reca SSD caches
    options:
      reca_command:
        description: The path of recactl.
        type: str
      reca_caches:
        description: The caches, in order. Each key is the option of "recactl ensure" with that name.
        type: list
        elements: dict
        options:
          name: {type: str, required: true, description: The cache's name.}
          state: {type: str, choices: [present, absent], description: Whether it is to exist.}
          disk: {type: str, description: The slow device.}
          ssd: {type: str, description: The fast device.}
          read_ssd: {type: str, description: The second SSD of a pair.}
          share: {type: str, description: An earlier cache whose SSD this one uses.}
          ram: {type: raw, description: RAM in front of the SSDs.}
          mode: {type: str, description: The write policy.}
          policy: {type: str, description: The eviction policy.}
          line_size: {type: raw, description: The line size.}
          ram_policy: {type: str, description: What becomes of pages that leave RAM.}
          flush: {type: str, description: How many SSDs a flush waits for.}
          sole_writer: {type: bool, description: Nothing else writes the disk.}
          reformat: {type: bool, description: Format the SSD again if it is blank at a start.}
          knobs: {type: dict, description: Any other knobs by their names in sysfs.}
          slow_ssd: {type: bool, description: Accept an SSD that looks like the slower device.}
          force: {type: bool, description: Go ahead at the cost of data.}
