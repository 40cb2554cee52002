# Two web servers behind a balancer that does not retry. Three stand-ins play them.
# To make it yours, put your own commands under `inject` and your own addresses under `probe`.
version: 1
name: demo

components:
  web1:
    mttf: 800h
    mttr: 10min
    inject: {process: {command: $web1_command, port: $web1_port}}
    probe: {http: "http://127.0.0.1:$web1_port/"}
  web2:
    mttf: 800h
    mttr: 10min
    inject: {process: {command: $web2_command, port: $web2_port}}
    probe: {http: "http://127.0.0.1:$web2_port/"}
  balancer:
    mttf: 10y
    mttr: 1s
    inject: {process: {command: $balancer_command, port: $balancer_port}}
    probe: {tcp: "127.0.0.1:$balancer_port"}

model: balancer and (web1 or web2)

service:
  probes: [{http: "http://127.0.0.1:$balancer_port/"}]

campaign:
  seed: 1
  probe_interval: 10ms
