# A video service on this machine: Apache serves the page and VLC the stream. ninelab starts both on loopback,
# kills and restarts them, and removes them afterwards. It takes about two minutes, and needs Debian's
# apache2, vlc-bin and vlc-plugin-base.
#
#   ninelab run examples/apache-vlc.yaml --out runs/apache-vlc
#
# The times to failure are those of Bezerra's video-on-demand study (UFPE, 2015).
version: 1
name: apache-vlc
parameters:
  app_repair: 30min

components:
  apache:
    mttf: 788.4h
    mttr: app_repair
    inject: {process: {apache: {port: 8080}}}
    probe: {http: "http://127.0.0.1:8080/"}
  vlc:
    mttf: 336h
    mttr: app_repair
    inject: {process: {vlc: {port: 8554}}}
    probe: {rtsp: "rtsp://127.0.0.1:8554/v"}

model: apache and vlc

service:
  probes:
    - {http: "http://127.0.0.1:8080/", body: It works}
    - {rtsp: "rtsp://127.0.0.1:8554/v"}

campaign:
  acceleration: 250
  time_scale: 10000
  seed: 1
  probe_interval: 15ms
  stop: {cycles: 100, duration: 5min}
