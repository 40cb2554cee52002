#!/bin/sh
# etcd.sh NAME: one node of a cluster on loopback. It needs no root, and keeps its files in data/.
case $1 in
e1) client=21101 peer=21111 ;;
e2) client=21102 peer=21112 ;;
e3) client=21103 peer=21113 ;;
esac
exec etcd --name "$1" --data-dir "data/$1" \
  --listen-client-urls "http://127.0.0.1:$client" --advertise-client-urls "http://127.0.0.1:$client" \
  --listen-peer-urls "http://127.0.0.1:$peer" --initial-advertise-peer-urls "http://127.0.0.1:$peer" \
  --initial-cluster e1=http://127.0.0.1:21111,e2=http://127.0.0.1:21112,e3=http://127.0.0.1:21113
