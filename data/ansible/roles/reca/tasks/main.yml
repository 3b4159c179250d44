# SPDX-License-Identifier: GPL-2.0
---
- name: Ensure each cache
  ansible.builtin.command:
    argv: "{{ [reca_command, 'ensure'] + lookup('ansible.builtin.template', 'options.j2').strip().splitlines() }}"
  loop: "{{ reca_caches }}"
  loop_control:
    loop_var: reca_cache
    label: "{{ reca_cache.name }}"
  # recactl has a check mode of its own, which says what would change.
  check_mode: false
  register: reca_result
  changed_when: reca_result.stdout == 'changed'
