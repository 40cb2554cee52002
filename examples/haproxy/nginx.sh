#!/bin/sh
# nginx.sh PORT: one nginx on loopback that answers 200. It needs no root, and keeps its files in data/.
set -e
PATH=$PATH:/usr/sbin
folder=$PWD/data/nginx-$1
mkdir -p "$folder"
cat >"$folder/nginx.conf" <<END
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {}
http {
  access_log off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server { listen 127.0.0.1:$1; return 200 "ok"; }
}
END
exec nginx -p "$folder" -c nginx.conf -e stderr
