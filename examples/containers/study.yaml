# Two web servers in containers, of which either will do. Start them first:
#   docker run -d --name web1 -p 127.0.0.1:18081:80 busybox httpd -f -h /etc
#   docker run -d --name web2 -p 127.0.0.1:18082:80 busybox httpd -f -h /etc
# For Podman, add `engine: podman` beside each name.
name: two containers
components:
  web1:
    mttf: 800h
    mttr: 1h
    inject: {container: {name: web1}}
    probe: {http: "http://127.0.0.1:18081/hostname"}
  web2:
    mttf: 800h
    mttr: 1h
    inject: {container: {name: web2}}
    probe: {http: "http://127.0.0.1:18082/hostname"}
model: web1 or web2
service:
  probes:
    - any: [{http: "http://127.0.0.1:18081/hostname"}, {http: "http://127.0.0.1:18082/hostname"}]
campaign: {acceleration: 1000, time_scale: 2000, probe_interval: 25ms, stop: {cycles: 40}}
