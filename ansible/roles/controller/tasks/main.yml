---
- name: Make Prometheus's folder
  ansible.builtin.file:
    path: /etc/prometheus
    state: directory
    mode: "0755"

- name: See whether a Prometheus was set up here by someone else
  ansible.builtin.shell:
    cmd: test -e /etc/default/prometheus && ! grep -q /etc/prometheus/ninelab.yml /etc/default/prometheus
  register: controller_other_prometheus
  changed_when: false
  failed_when: false
  check_mode: false

- name: Say how to add ninelab to that Prometheus, which is left as it is
  ansible.builtin.debug:
    msg: Copy the rule file and the job in /etc/prometheus/ninelab.yml into your Prometheus's configuration.
  when: controller_other_prometheus.rc == 0

# Before the package, which would otherwise start by listening on every address.
- name: Say where Prometheus listens and how long it keeps samples
  ansible.builtin.copy:
    content: |
      ARGS="--config.file=/etc/prometheus/ninelab.yml \
        --web.listen-address={{ controller_prometheus_address }} \
        --storage.tsdb.retention.time={{ controller_retention }}"
    dest: /etc/default/prometheus
    mode: "0644"
  when: controller_other_prometheus.rc != 0
  notify: Restart Prometheus

- name: Copy the rules, and the dashboard for Grafana to import
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: /etc/prometheus/{{ item }}
    mode: "0644"
  loop: [ninelab-rules.yml, ninelab-dashboard.json]
  notify: Restart Prometheus

- name: Have Prometheus scrape ninelab
  ansible.builtin.template:
    src: ninelab.yml.j2
    dest: /etc/prometheus/ninelab.yml
    mode: "0644"
  notify: Restart Prometheus

- name: Install Prometheus
  ansible.builtin.apt:
    name: prometheus
    install_recommends: false
    cache_valid_time: "{{ controller_apt_cache_s }}"

- name: See whether systemd is running, which it is not in an image being built
  ansible.builtin.stat:
    path: /run/systemd/system
  register: controller_systemd

- name: Start Prometheus
  ansible.builtin.systemd_service:
    name: prometheus
    state: started
    enabled: true
  when: controller_systemd.stat.exists and controller_other_prometheus.rc != 0

- name: Install ninelab
  when: controller_ninelab | length > 0
  block:
    - name: Install what building it needs
      ansible.builtin.apt:
        name: [gcc, git, libvirt-dev, openssh-client, pkg-config, python3-dev, python3-packaging, python3-venv]
        install_recommends: false

    - name: Install it in a virtual environment, with the libraries of every driver
      ansible.builtin.pip:
        name: ["{{ controller_ninelab }}", boto3, libvirt-python, pyghmi]
        virtualenv: "{{ controller_venv }}"
        virtualenv_command: python3 -m venv

    - name: Put the command on the path
      ansible.builtin.file:
        src: "{{ controller_venv }}/bin/ninelab"
        dest: /usr/local/bin/ninelab
        state: link
