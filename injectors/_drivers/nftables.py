"""A network fault: packets dropped or rejected by a table of ninelab's own."""

from ipaddress import ip_network
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from .._core.options import Options, Port, Timeout
from .._transports.options import HostName
from .base import Act, State
from .shell import ShellDriver

_BEFORE_DNAT, _AFTER_DNAT = -150, -10
"""Priorities of chains. Destination NAT, by which Docker publishes a port, is at -100."""


class NftablesOptions(Options):
    """Cut the traffic that matches all of ports, peers and interface, in both directions."""

    ports: list[Port] = Field([], description="TCP and UDP destination ports, before or after NAT.")
    peers: list[str] = Field([], description="Addresses or networks at the other end.")
    interface: str | None = Field(None, pattern=r"^[\w.-]{1,15}$", description="A network interface.")
    mode: Literal["drop", "reject"] = Field("drop", description="The fault: silence, or a refusal at once.")
    spare: list[Port] = Field(
        [22],
        description="TCP ports that stay open unless `ports` names them. Default: 22 and SSH's own.",
    )
    sudo: bool = Field(False, description="Call nft through sudo.")
    host: HostName = None
    timeout: Timeout = 15.0

    @field_validator("peers")
    @classmethod
    def _networks(cls, peers: list[str]) -> list[str]:
        return [str(ip_network(peer)) for peer in peers]

    @model_validator(mode="after")
    def _something_named(self) -> Self:
        if not (self.ports or self.peers or self.interface):
            raise ValueError("say what to cut: give ports, peers or an interface")
        return self


def _set(items: list[int] | list[str]) -> str:
    return "{ " + ", ".join(map(str, items)) + " }"


class NftablesDriver(ShellDriver):
    """Cuts traffic by adding an nftables table, and repairs by deleting it.

    If the rules cut the controller off, the lease is no longer renewed, and the host removes them.
    """

    options_type = NftablesOptions
    options: NftablesOptions
    always_leased = True

    def identities(self) -> tuple[str, ...]:
        options = self.options
        cut = f"ports {sorted(options.ports)} peers {sorted(options.peers)} interface {options.interface}"
        return (f"nftables {self.transport.identity} {cut}",)

    def script(self, act: Act) -> str:
        # One transaction. Adding the table first makes deleting it safe to repeat.
        table = f"inet ninelab_{self.key}"
        lines = [f"add table {table}", f"delete table {table}"]
        if act == "fail":
            lines.append(f"add table {table}")
            inward, outward = self._rules("iifname", "saddr"), self._rules("oifname", "daddr")
            # Before NAT the way out is not known yet. What NAT does not change is left to the later chains.
            arriving = inward if self.options.ports else []
            if self.options.peers and not self.options.interface:
                arriving = arriving + outward
            for chain, hook, priority, rules in (
                ("arriving", "prerouting", _BEFORE_DNAT, arriving),
                ("leaving", "output", _BEFORE_DNAT, outward),
                ("input", "input", _AFTER_DNAT, inward),
                ("output", "output", _AFTER_DNAT, outward),
                ("forward", "forward", _AFTER_DNAT, inward + outward),
            ):
                lines.append(f"add chain {table} {chain} {{ type filter hook {hook} priority {priority}; }}")
                lines += [f"add rule {table} {chain} {rule}" for rule in self._exceptions() + rules]
        return (self._find_ssh_port() if act == "fail" else "") + self._nft("; ".join(lines))

    async def state(self) -> State:
        tables = (await self.actions.read(self._nft("list tables"))).check("nft")
        return State.DOWN if f"ninelab_{self.key}" in tables.split() else State.UP

    def _nft(self, commands: str) -> str:
        return f"PATH=$PATH:/usr/sbin {'sudo -n ' if self.options.sudo else ''}nft '{commands}'"

    @property
    def _spares_ssh(self) -> bool:
        return "spare" not in self.options.model_fields_set

    def _find_ssh_port(self) -> str:
        """Only the host knows on which port this login came in: there may be NAT on the way."""
        if not self._spares_ssh:
            return ""
        named = "".join(f"|{port}" for port in self.options.ports)
        return f"ssh=${{SSH_CONNECTION##* }}; case $ssh in ''{named}) ssh=0; esac; "

    def _exceptions(self) -> list[str]:
        ports = set(self.options.spare)
        if self._spares_ssh and not self.remote:
            ports |= self.context.hosts.ports()
        spare = [str(port) for port in sorted(ports - set(self.options.ports))]
        spare += ["'$ssh'"] if self._spares_ssh else []  # out of the quotes, for the shell to fill in
        rules = [f"tcp {end} {_set(spare)} accept" for end in ("dport", "sport") if spare]
        # Spared ports need neighbour discovery, and the refusals themselves must get out.
        rules.append("icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept")
        if self.options.mode == "reject":
            rules.append("tcp flags & rst == rst accept")
            rules += [f"{icmp} type destination-unreachable accept" for icmp in ("icmp", "icmpv6")]
        return rules

    def _rules(self, interface: str, address: str) -> list[str]:
        options = self.options
        shared = f'{interface} "{options.interface}" ' if options.interface else ""
        if options.ports:
            shared += f"meta l4proto {{ tcp, udp }} th dport {_set(options.ports)} "
        peers = [f"{'ip6' if ':' in peer else 'ip'} {address} {peer} " for peer in options.peers] or [""]
        verdicts = (
            ["drop"] if options.mode == "drop" else ["meta l4proto tcp reject with tcp reset", "reject"]
        )
        return [shared + peer + verdict for peer in peers for verdict in verdicts]
