"""A whole study, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from ..._base.document import Document, Keys, fold
from ..._base.errors import InputError
from ...analysis._internal import Conditions
from ...injectors._internal import TargetError, inventory_hosts
from ...models._internal import LAB_KEYS, Model, build_model, groups, read_study
from .campaign import SHORTEST_S, Campaign, read_campaign
from .numbers import NumberReader
from .plugins import PluginReader
from .schema import CampaignSpec, ServiceSpec
from .testbed import PluginSpec, TestbedSpec


@dataclass(frozen=True)
class Study:
    """A model, and the testbed and the campaign that validate it. Make one with ``load_study``."""

    name: str
    model: Model | None
    """None in a study that has only a service to watch."""
    _campaign: Campaign = field(repr=False)
    _testbed: TestbedSpec = field(repr=False)
    _document: Document = field(repr=False)
    _overrides: Mapping[str, str | float] = field(repr=False)


def load_study(path: str | PathLike[str], overrides: Mapping[str, str | float] | None = None) -> Study:
    """Read and check a study file, touching nothing else. ``overrides`` are what ``--set`` gives."""
    return build_study(read_study(path), overrides or {}, Path(path).absolute().parent)


def build_study(
    document: Document,
    overrides: Mapping[str, str | float],
    base_dir: Path,
    unbuilt: dict[Keys, str] | None = None,
) -> Study:
    """With ``unbuilt``, a host, driver or probe that cannot be read is left out, and noted there."""
    keys = {fold(key) for key in document.data}
    only_watched = "service" in keys and not keys & {"model", "models", "components"}
    # With nothing to model there are still parameters, units and unknown keys to take care of.
    stand_in = {"components": {"service": {"availability": 1}}, "model": "service"}
    modelled = Document(document.data | stand_in, document.file, document.lines) if only_watched else document
    model = build_model(modelled, overrides)
    lab = {key: value for key in LAB_KEYS if (value := modelled.data.get(key)) is not None}
    numbers = NumberReader(document, model)
    reader = PluginReader(document, numbers, base_dir, unbuilt)
    _read_hosts(lab, reader, base_dir)
    spec = document.validate(CampaignSpec, ("campaign",), lab.get("campaign", {}))
    service = document.validate(ServiceSpec, ("service",), lab["service"]).probes if "service" in lab else []

    def probes(entries: list[Any], *keys: str) -> tuple[PluginSpec, ...]:
        found = []
        for index, entry in enumerate(entries):
            with reader.attempting((*keys, index)):
                found.append(reader.probe(entry, (*keys, index)))
        return tuple(found)

    def parts(key: str) -> dict[str, PluginSpec]:
        read = {"inject": reader.driver, "probe": reader.probe, "activate": reader.activator}[key]
        found = {}
        for name, entry in (document.data.get("components") or {}).items():
            if name in model.components and key in entry:
                with reader.attempting(place := ("components", name, key)):
                    found[name] = read(entry[key], place)
        return found

    injected, activators = parts("inject"), parts("activate")
    testbed = TestbedSpec(
        hosts=reader.hosts,
        injectors=injected,
        component_probes=parts("probe"),
        activators=activators,
        parents={name: part.runs_on for name, part in model.components.items()},
        first_serving=_first_serving(model) if activators else frozenset(),
        service=probes(service, "service", "probes"),
        guards=probes(spec.limits.guard, "campaign", "limits", "guard"),
        probe_timeout_s=numbers.time_s(
            spec.probe_timeout, ("campaign", "probe_timeout"), needs_unit=True, least_s=SHORTEST_S
        ),
        base_dir=base_dir,
        secrets=reader.secrets,
    )
    campaign = read_campaign(spec, numbers)
    return Study(model.name, None if only_watched else model, campaign, testbed, document, dict(overrides))


def _first_serving(model: Model) -> frozenset[str]:
    return frozenset(name for group in groups(model) for name in group.serving(group.initial))


def _read_hosts(lab: Mapping[str, Any], reader: PluginReader, base_dir: Path) -> None:
    if "inventory" in lab:
        if not isinstance(lab["inventory"], str):
            raise reader.error(("inventory",), "expected the path of an Ansible inventory")
        with reader.attempting(("inventory",)):
            try:
                reader.hosts.update(inventory_hosts(base_dir / Path(lab["inventory"]).expanduser()))
            except (TargetError, ValueError) as error:
                raise reader.error(("inventory",), str(error)) from None
        for options in reader.hosts.values():
            reader.secrets.add_options(options)
    if not isinstance(hosts := lab.get("hosts", {}), dict):
        raise reader.error(("hosts",), "expected names, as in `guest: {ssh: lab@guest.example}`")
    for name, entry in hosts.items():
        with reader.attempting(("hosts", name)):
            reader.add_host(str(name), entry, ("hosts", name))


def conditions_of(study: Study) -> Conditions:
    """How the study's campaign would be run, before any latency is known."""
    campaign, testbed = study._campaign, study._testbed
    timeouts = [testbed.timeout_s(part) for part in testbed.service]
    return Conditions(
        acceleration=campaign.acceleration,
        time_scale=campaign.time_scale,
        probe_interval_s=campaign.probe_interval_s,
        probe_timeout_s=max(timeouts, default=testbed.probe_timeout_s),
        injected=frozenset(testbed.injectors),
        activated=frozenset(testbed.activators),
    )


def require_service(study: Study) -> None:
    if not study._testbed.service:
        cause = "there is no service to watch: add `service: {probes: [{http: URL}]}`"
        raise InputError(cause, study._document.file)


def require_lab(study: Study) -> Model:
    """The model of a study that has all that injecting needs."""
    require_service(study)
    if study.model is None or not study._testbed.injectors:
        raise InputError("there is nothing to fail: give a component an `inject`", study._document.file)
    return study.model
