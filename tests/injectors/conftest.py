from support.ssh_server import sshd as sshd
from target_daemons import cloud as cloud
from target_daemons import hypervisor as hypervisor
from target_daemons import network_namespace as network_namespace
from target_daemons import systemd as systemd
from target_engines import docker as docker
from target_engines import podman as podman
from target_lab import controllers as controllers
