# Two nginx behind an HAProxy that retries. It needs Debian's haproxy and nginx-light, and no root.
# ninelab starts all three on loopback. See README.md.
name: haproxy-retries

components:
  web1:
    mttf: 800h
    mttr: 1h
    inject: {process: {command: sh nginx.sh 21081, port: 21081}}
    probe: {http: "http://127.0.0.1:21081/"}
  web2:
    mttf: 800h
    mttr: 1h
    inject: {process: {command: sh nginx.sh 21082, port: 21082}}
    probe: {http: "http://127.0.0.1:21082/"}
  haproxy: # all but perfect, so that the figures are those of the pair
    mttf: 100y
    mttr: 1s
    inject: {process: {command: /usr/sbin/haproxy -db -f retries.cfg, port: 21080}}
    probe: {tcp: "127.0.0.1:21080"}

model: haproxy and (web1 or web2)

service:
  probes: [{http: "http://127.0.0.1:21080/"}]

campaign:
  acceleration: 500
  time_scale: 2000
  probe_interval: 20ms
  stop: {cycles: 50}
