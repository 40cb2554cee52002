# The same rack, with a server that takes a second to start once either feed is back.
pdus:
  a: {port: 16101, profile: apc-rpdu2, community: simulated}
  b: {port: 16102, profile: raritan-px, community: simulated}
loads:
  server:
    cords: [a.1, b.1]
    inject: {process: {command: sleep 1; exec python3 -S -m http.server 18090 --bind 127.0.0.1, port: 18090}}
