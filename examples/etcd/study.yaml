# An etcd cluster of three, which is up while a write succeeds through any node. It needs Debian's etcd-server,
# and no root. ninelab starts the nodes on loopback. See README.md.
name: etcd

components:
  e1:
    mttf: 2000h
    mttr: 1h
    inject: {process: {command: sh etcd.sh e1, port: 21101}}
    probe: {tcp: "127.0.0.1:21101"}
  e2:
    mttf: 2000h
    mttr: 1h
    inject: {process: {command: sh etcd.sh e2, port: 21102}}
    probe: {tcp: "127.0.0.1:21102"}
  e3:
    mttf: 2000h
    mttr: 1h
    inject: {process: {command: sh etcd.sh e3, port: 21103}}
    probe: {tcp: "127.0.0.1:21103"}

model: atleast(2, e1, e2, e3)

service:
  probes:
    - any:
        - {http: "http://127.0.0.1:21101/v3/kv/put", json: &write {key: eA==, value: eA==}}
        - {http: "http://127.0.0.1:21102/v3/kv/put", json: *write}
        - {http: "http://127.0.0.1:21103/v3/kv/put", json: *write}

campaign:
  acceleration: 800
  time_scale: 1200
  probe_interval: 50ms
  probe_timeout: 300ms # a write waits while there is no leader
  stop: {cycles: 35}
