---
- name: Restart Prometheus
  ansible.builtin.systemd_service:
    name: prometheus
    state: restarted
  when: controller_systemd.stat.exists and controller_other_prometheus.rc != 0
