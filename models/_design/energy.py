"""How power and cooling flow to their loads, what is lost on the way, and what is overloaded.

A load's demand is traced back to the sources. Where several working devices feed one, they share it
in proportion to their `share`. Exergy is the work that energy could still do:

    power device    input = output / efficiency         destroys input x exergy_factor - output
    cooling device  work = heat / cop, passed on as heat  destroys work + heat x (1 - T_out / T_in)
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from ..._base.errors import did_you_mean
from ..._base.graphs import CycleError, topological_order
from .._core.model import Model
from .._expressions.quantity import Amount, Label, Spec
from .sections import StudySection

_KELVIN = 273.15
_ROUNDING = 1 + 1e-12
"""A device loaded exactly to its capacity is not overloaded by the rounding of a sum."""


class _DeviceSpec(Spec):
    """The keys that power and cooling devices share."""

    capacity_kw: Amount | None = None
    share: Amount = 1
    embedded_gj: Amount = 0


class _PowerDeviceSpec(_DeviceSpec):
    """A device that converts or distributes power."""

    efficiency: Amount = 1
    exergy_factor: Amount = 1


class _CoolingDeviceSpec(_DeviceSpec):
    """A device that removes heat. `cop` is its coefficient of performance."""

    cop: Amount | None = None
    temperatures_c: Annotated[list[Amount], Field(min_length=2, max_length=2)] | None = None


class _PlantSpec(Spec):
    """The loads of a power or cooling plant, and the paths that feed them."""

    loads_kw: Annotated[dict[str, Amount], Field(min_length=1)]
    paths: list[str | list[Label]]


class _PowerSpec(_PlantSpec):
    """The `energy.power` key of a study file."""

    devices: dict[str, _PowerDeviceSpec] = Field(default_factory=dict)


class _CoolingSpec(_PlantSpec):
    """The `energy.cooling` key of a study file."""

    devices: dict[str, _CoolingDeviceSpec] = Field(default_factory=dict)


class _EnergySpec(Spec):
    """The `energy` key of a study file."""

    power: _PowerSpec | None = None
    cooling: _CoolingSpec | None = None


@dataclass(frozen=True)
class DeviceFlow:
    """The flow through one device.

    ``output_kw`` is the power that a device delivers, or the heat that it takes away.
    """

    plant: Literal["power", "cooling"]
    name: str
    output_kw: float
    input_kw: float
    capacity_kw: float | None
    exergy_kw: float


@dataclass(frozen=True)
class Overload:
    """A device that carries more than its capacity, with a ``path`` through it, while ``failed`` are down."""

    device: str
    load_kw: float
    capacity_kw: float
    path: tuple[str, ...]
    failed: tuple[str, ...]


@dataclass(frozen=True)
class EnergyFlow:
    """The energy flow model's result: the power drawn, the exergy destroyed, and the overloads.

    ``input_kw`` is all that is bought: at the sources of power, and to drive the cooling.

    ``overloads`` also holds those that any one more failure would cause, since a redundant path that
    cannot carry the load is no redundancy.
    """

    devices: tuple[DeviceFlow, ...]
    input_kw: float
    exergy_kw: float
    embedded_exergy_gj: float
    unserved: tuple[str, ...]
    overloads: tuple[Overload, ...]


def energy_flow(model: Model, failed: Sequence[str] = ()) -> EnergyFlow | None:
    """The flows while the devices in ``failed`` are down; None if the file has no `energy`."""
    section = StudySection(model, "energy")
    spec = section.validate(_EnergySpec)
    plants = [
        _Plant(kind, plant, section.at(kind))
        for kind, plant in (("power", spec.power), ("cooling", spec.cooling))
        if plant is not None
    ]
    known = [name for plant in plants for name in plant.order]
    if unknown := next((name for name in failed if name not in known), None):
        raise section.error(f"no path has a device {unknown!r}{did_you_mean(unknown, known)}")
    if not plants:
        return None
    flows = [plant.flows(set(failed)) for plant in plants]
    devices = tuple(flow for found in flows for flow in found.values())
    return EnergyFlow(
        devices=devices,
        input_kw=sum(plant.bought(found) for plant, found in zip(plants, flows, strict=True)),
        exergy_kw=sum(flow.exergy_kw for flow in devices),
        embedded_exergy_gj=sum(device.embedded_gj for plant in plants for device in plant.devices.values()),
        unserved=tuple(
            load
            for plant, found in zip(plants, flows, strict=True)
            for load in plant.loads
            if load not in found
        ),
        overloads=tuple(overload for plant in plants for overload in plant.overloads(tuple(failed))),
    )


@dataclass(frozen=True)
class _Device:
    """A device with its numbers evaluated.

    ``gain`` is input over output, and ``destroys`` is exergy over output.
    """

    gain: float = 1
    destroys: float = 0
    capacity_kw: float | None = None
    share: float = 1
    embedded_gj: float = 0

    @classmethod
    def read(cls, spec: _PowerDeviceSpec | _CoolingDeviceSpec, section: StudySection) -> "_Device":
        if isinstance(spec, _PowerDeviceSpec):
            efficiency = section.positive(spec.efficiency, "efficiency")
            if efficiency > 1:
                raise section.error("must be at most 1 (or 100%)", "efficiency")
            gain = 1 / efficiency
            destroys = gain * section.positive(spec.exergy_factor, "exergy_factor") - 1
        else:
            destroys = 0 if spec.cop is None else 1 / section.positive(spec.cop, "cop")
            gain = 1 + destroys
            if spec.temperatures_c:
                taken, given = (
                    section.number(value, "temperatures_c") + _KELVIN for value in spec.temperatures_c
                )
                if min(taken, given) <= 0:
                    raise section.error("is below absolute zero", "temperatures_c")
                destroys += 1 - given / taken
        if destroys < -1e-12:
            raise section.error("with these figures the device would create exergy")
        capacity = None if spec.capacity_kw is None else section.amount(spec.capacity_kw, "capacity_kw")
        share, embedded = (
            section.positive(spec.share, "share"),
            section.amount(spec.embedded_gj, "embedded_gj"),
        )
        return cls(gain, destroys, capacity, share, embedded)


class _Plant:
    """A power or cooling plant: an acyclic graph of devices that feed loads."""

    def __init__(self, kind: str, spec: _PowerSpec | _CoolingSpec, section: StudySection) -> None:
        self.kind: Literal["power", "cooling"] = "power" if kind == "power" else "cooling"
        self.feeders: dict[str, dict[str, None]] = {}
        for index, path in enumerate(spec.paths):
            names = [name.strip() for name in path.split("->")] if isinstance(path, str) else path
            if len(names) < 2 or not all(names):
                raise section.error("write a path as `source -> device -> load`", "paths", index)
            self.feeders.setdefault(names[0], {})
            for feeder, name in pairwise(names):
                self.feeders.setdefault(name, {})[feeder] = None
        try:
            self.order = list(topological_order(self.feeders, self.feeders.__getitem__))
        except CycleError as cycle:
            raise section.error(f"a device feeds itself: {cycle}", "paths") from None
        for key, listed in (("loads_kw", spec.loads_kw), ("devices", spec.devices)):
            if unknown := next((name for name in listed if name not in self.feeders), None):
                raise section.error(
                    f"no path has this name{did_you_mean(unknown, self.feeders)}", key, unknown
                )
        feeding = {feeder for feeders in self.feeders.values() for feeder in feeders}
        if idle := next(
            (name for name in self.order if name not in feeding and name not in spec.loads_kw), None
        ):
            raise section.error(f"a path ends at {idle!r}, which is not under `loads_kw`", "paths")
        self.loads = {name: section.amount(value, "loads_kw", name) for name, value in spec.loads_kw.items()}
        self.devices = dict.fromkeys(self.order, _Device())
        self.devices |= {
            name: _Device.read(own, section.at("devices", name)) for name, own in spec.devices.items()
        }

    def flows(self, failed: Set[str]) -> dict[str, DeviceFlow]:
        """Those of the devices that some source still reaches, from the sources on."""
        demand: dict[str, float] = {}
        for name in self.order:
            if name not in failed and (
                not self.feeders[name] or not demand.keys().isdisjoint(self.feeders[name])
            ):
                demand[name] = self.loads.get(name, 0.0)
        for name in reversed(demand):
            shares = {feeder: self.devices[feeder].share for feeder in self.feeders[name] if feeder in demand}
            for feeder, share in shares.items():
                demand[feeder] += demand[name] * self.devices[name].gain * share / sum(shares.values())
        return {
            name: DeviceFlow(
                self.kind, name, output, output * own.gain, own.capacity_kw, output * own.destroys
            )
            for name, output in demand.items()
            for own in [self.devices[name]]
        }

    def bought(self, flows: Mapping[str, DeviceFlow]) -> float:
        if self.kind == "cooling":
            return sum(flow.input_kw - flow.output_kw for flow in flows.values())
        return sum(flow.input_kw for name, flow in flows.items() if not self.feeders[name])

    def overloads(self, failed: tuple[str, ...]) -> list[Overload]:
        """Each overloaded device once: as things are, or else with the further failure that is worst."""
        found = {overload.device: overload for overload in self._overloads(failed)}
        if any(device.capacity_kw is not None for device in self.devices.values()):
            later = [
                worse
                for name in self.order
                if name not in failed
                for worse in self._overloads((*failed, name))
            ]
            for overload in sorted(later, key=lambda overload: -overload.load_kw):
                found.setdefault(overload.device, overload)
        return list(found.values())

    def _overloads(self, failed: tuple[str, ...]) -> list[Overload]:
        flows = self.flows(set(failed))
        return [
            Overload(name, flow.output_kw, flow.capacity_kw, self._path(name, flows), failed)
            for name, flow in flows.items()
            if flow.capacity_kw is not None and flow.output_kw > flow.capacity_kw * _ROUNDING
        ]

    def _path(self, device: str, flows: Mapping[str, DeviceFlow]) -> tuple[str, ...]:
        """From a source through the device to a load, along the largest flows."""
        path = [device]
        while feeders := [name for name in self.feeders[path[0]] if name in flows]:
            path.insert(0, max(feeders, key=lambda name: flows[name].output_kw))
        while fed := [name for name in flows if path[-1] in self.feeders[name]]:
            path.append(max(fed, key=lambda name: flows[name].input_kw))
        return tuple(path)
