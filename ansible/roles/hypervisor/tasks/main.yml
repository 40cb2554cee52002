---
- name: Install libvirt and QEMU, and dnsmasq, without which libvirt's default network does not start
  ansible.builtin.apt:
    name: [dnsmasq-base, libvirt-clients, libvirt-daemon-system, qemu-system-x86, qemu-utils]
    install_recommends: false
    cache_valid_time: "{{ hypervisor_apt_cache_s }}"

# Whoever may define a domain can become root, so this is not a least-privilege account on a hypervisor.
- name: Let the injection account manage domains, as qemu+ssh://ACCOUNT@HOST/system
  ansible.builtin.user:
    name: "{{ account_name }}"
    groups: libvirt
    append: true

- name: See whether systemd is running, which it is not in an image being built
  ansible.builtin.stat:
    path: /run/systemd/system
  register: hypervisor_systemd

- name: Start libvirt
  ansible.builtin.systemd_service:
    name: libvirtd.socket
    state: started
    enabled: true
  when: hypervisor_systemd.stat.exists
