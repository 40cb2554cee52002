# The validation experiment of Bezerra (UFPE, 2015) on real parts: a QEMU guest under libvirt, failed through
# libvirt, with Apache and VLC in it, failed over SSH. testbed.sh builds the guest and runs this study.
# The name guest.example exists only inside that script's namespaces.
name: vod-testbed
hosts:
  guest:
    ssh: ninelab@guest.example
    key: ${VOD_TESTBED}/key
    known_hosts: ${VOD_TESTBED}/known_hosts
    connect_timeout: 15s
components:
  vm:
    mttf: 2880h
    mttr: 69s
    inject: {libvirt: {uri: "qemu+unix:///system?socket=/run/vod-testbed/libvirt-sock", domain: vod, timeout: 5min}}
    probe: {tcp: "guest.example:22"}
  apache:
    mttf: 788.4h
    mttr: 30min
    runs_on: vm
    inject: {systemd: {host: guest, unit: apache2, sudo: true, timeout: 1min}}
    probe: {http: "http://guest.example/vod.html"}
  vlc:
    mttf: 336h
    mttr: 30min
    runs_on: vm
    inject: {systemd: {host: guest, unit: vlc-vod, sudo: true, timeout: 1min}}
    probe: {rtsp: "rtsp://guest.example:8085/v"}
model: apache and vlc
service:
  probes:
    - http: "http://guest.example/vod.html"
    - rtsp: "rtsp://guest.example:8085/v"
campaign:
  acceleration: 1000
  time_scale: 300
  seed: 1
  probe_interval: 500ms
  probe_timeout: 5s # an emulated guest answers slowly while it starts a program
  stop: {cycles: 40}
