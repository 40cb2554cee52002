# A server on two redundant power feeds, failed over SNMP. It needs no hardware:
#
#   ninelab pdu rack.yaml -- ninelab run study.yaml --out runs/two-feeds            # consistent
#   ninelab pdu rack-miswired.yaml -- ninelab run study.yaml --out runs/one-feed    # refuted
#   ninelab pdu rack-slow.yaml -- ninelab run study.yaml --out runs/slow            # consistent, with a `startup`
#
# For real PDUs, change host, port, profile and community, and leave dwell at its default or raise it.
name: two-feeds
parameters: {speed: 36000}
components:
  feed_a:
    mttf: 4380h
    mttr: 8h
    inject:
      pdu: {host: 127.0.0.1, port: 16101, profile: apc-rpdu2, outlet: [1, 2], version: 2c, community: simulated, dwell: 50ms}
  feed_b:
    mttf: 4380h
    mttr: 8h
    inject:
      pdu: {host: 127.0.0.1, port: 16102, profile: raritan-px, outlet: [1, 2], version: 2c, community: simulated, dwell: 50ms}
model: feed_a or feed_b
service:
  probes: [{http: "http://127.0.0.1:18090/"}]
campaign:
  acceleration: 365
  time_scale: speed
  seed: 1
  probe_interval: 20ms
  stop: {cycles: 40}
