"""From a study file's data to its `ParsedModel`."""

import re
from collections.abc import Mapping
from pathlib import Path

from ..._base.document import Document
from ..._base.errors import did_you_mean
from ..._base.graphs import CycleError, topological_order
from ..._base.units import HOURS, PLAIN_NUMBER
from .._distributions.spec import DistributionTemplate, LawSpec
from .._expressions.parser import KEYWORDS, DeclaredNames
from .._expressions.quantity import Site
from .._markov.protocol import Block
from .dependencies import cause_of_members, dependent_groups
from .parsed import TOP, Definition, ParsedModel
from .schema import COMPONENT_LAB_KEYS, LAB_KEYS, ComponentSpec, ModelFile, SubmodelSpec
from .structures import Condition, FaultTree, Network, Structure

MAX_NAME = 200
"""Characters of a name. A judgement: above any real name, and short enough to quote in a message."""

_NUMERAL = re.compile(PLAIN_NUMBER)


def parse_model(document: Document) -> ParsedModel:
    """Check the keys and the names of components and sub-models, and parse every expression."""
    spec = document.validate(ModelFile)
    document = _without_lab(document)
    site = Site(
        document, (), DeclaredNames([*spec.parameters, *spec.components, *spec.models, *spec.common_causes])
    )
    _check_declared_names(spec, site)

    definitions: dict[str, Definition] = {}
    for name, crew in spec.crews.items():
        definitions[f"{name}.size"] = site.quantity(crew.size, "crews", name, "size")
    slots = {}
    for name, component in spec.components.items():
        own = _definitions(component, site.at("components", name))
        definitions.update((f"{name}.{key}", definition) for key, definition in own.items())
        slots[name] = [f"{name}.{key}" for key in own] + [f"{crew}.size" for crew in component.crews]
    cause_of, events = cause_of_members(spec, site), {}
    for name, cause in spec.common_causes.items():
        for index, (key, factor) in enumerate(cause.factors.items()):
            keys = ("beta",) if key == "beta" else (cause.kind, index)
            definitions[f"{name}.{key}"] = site.quantity(factor, "common_causes", name, *keys)
        shared = [f"{name}.{key}" for key in cause.factors]
        shared += [slot for member in cause.members for slot in slots[member]]
        slots |= dict.fromkeys([name, *cause.members], shared)
        if not spec.components[cause.members[0]].is_timed:
            events[name] = ComponentSpec.model_construct()
    parameters: dict[str, Definition] = {}
    for name, value in spec.parameters.items():
        if name in definitions:
            raise site.error("a component or a crew already has a value of this name", "parameters", name)
        parameters[name] = (
            site.unset("parameters", name) if value is None else site.quantity(value, "parameters", name)
        )
    startup = "model.startup" if "startup" in parameters else "startup"
    if spec.startup is not None:
        definitions[startup] = DistributionTemplate.read(spec.startup, site, "startup")

    structures, blocks, block_reads = _submodels(spec, site)
    unlisted = dict.fromkeys(COMPONENT_LAB_KEYS)
    return ParsedModel(
        name=spec.name or (Path(document.file).stem if document.file else "model"),
        document=document,
        unit_h=HOURS[spec.time_unit],
        vocabulary=site.vocabulary,
        definitions=parameters | definitions,
        components={
            name: component.model_copy(update=unlisted)
            if component.model_fields_set & unlisted.keys()
            else component
            for name, component in spec.components.items()
        }
        | events,
        causes=spec.common_causes,
        cause_of=cause_of,
        crews=spec.crews,
        structures=structures,
        blocks=blocks,
        block_reads=block_reads,
        groups=dependent_groups(spec, {name for shape in structures.values() for name in shape.members}, site)
        | {name: (name,) for name in events},
        slots=slots,
        startup=startup,
        quantities=tuple(site.quantities),
    )


def _without_lab(document: Document) -> Document:
    data = {key: value for key, value in document.data.items() if key not in LAB_KEYS}
    if data.get("components"):
        data["components"] = {
            name: {key: value for key, value in component.items() if key not in COMPONENT_LAB_KEYS}
            for name, component in data["components"].items()
        }
    return Document(data, document.file, document.lines)


def _check_declared_names(spec: ModelFile, site: Site) -> None:
    for section in ("parameters", "components", "models", "crews", "common_causes"):
        for name in getattr(spec, section):
            if not 0 < len(name) <= MAX_NAME or name != name.strip() or not name.isprintable():
                cause = f"a name has 1 to {MAX_NAME} printable characters, and no space at either end"
                raise site.document.error((section, name), cause)
            if name.lower() in KEYWORDS or _NUMERAL.fullmatch(name):
                raise site.error(
                    "a number or a word of the expression language cannot be a name", section, name
                )
            if section == "models" and name in spec.components:
                raise site.error("a component already has this name", section, name)
            family = name.rpartition("[")[0]
            if family in spec.components and spec.components[family].count is not None:
                raise site.error(f"names of this form belong to the copies of {family!r}", section, name)


def _definitions(spec: ComponentSpec, site: Site) -> dict[str, Definition]:
    """A component's values, by the names under which they can be set."""
    found: dict[str, Definition] = {}

    def time(name: str, value: float | str | LawSpec | None, key: str = "") -> None:
        if value is not None:
            found[name] = DistributionTemplate.read(value, site, *(key or name).split("."))

    def number(name: str, value: float | str | None) -> None:
        if value is not None:
            found[name] = site.quantity(value, *name.split(".", 2))

    time("mttf", spec.mttf)
    time("mttf", spec.failure, "failure")
    time("mttr", spec.mttr)
    time("mttr", spec.repair, "repair")
    time("failover", spec.failover)
    time("rejoin", spec.rejoin)
    number("availability", spec.availability)
    number("unavailability", spec.unavailability)
    number("reliability", spec.reliability)
    number("cost", spec.cost if "cost" in spec.model_fields_set else None)
    number("count", spec.count)
    if spec.standby:
        time("standby.idle_mttf", spec.standby.idle_mttf)
        time("standby.switch", spec.standby.switch)
        number("standby.fails_to_start", spec.standby.fails_to_start)
    if spec.detection:
        number("detection.coverage", spec.detection.coverage)
        time("detection.delay", spec.detection.delay)
    if spec.escalation:
        number("escalation.share", spec.escalation.share)
        time("escalation.mttr", spec.escalation.mttr)
    if spec.maintenance:
        time("maintenance.interval", spec.maintenance.interval)
        time("maintenance.duration", spec.maintenance.duration)
        for key in ("offset", "stagger"):
            if (shift := getattr(spec.maintenance, key)) is not None:
                found[f"maintenance.{key}"] = site.quantity(shift, "maintenance", key, kind="time")
        for crew, size in spec.maintenance.crews.items():
            number(f"maintenance.crews.{crew}", size)
    return found


def _submodels(
    spec: ModelFile, site: Site
) -> tuple[dict[str, Structure], dict[str, Block], dict[str, tuple[str, ...]]]:
    declared = {**spec.components, **spec.models}
    structures: dict[str, Structure] = {}
    blocks, block_reads = {}, {}
    for name, submodel in spec.models.items():
        place, first = site.at("models", name), len(site.quantities)
        if (block := _block(submodel, place)) is not None:
            blocks[name] = block
            block_reads[name] = tuple(read for quantity in site.quantities[first:] for read in quantity.reads)
        else:
            structures[name] = _structure(submodel, place, declared)
    structures[TOP] = top = Condition.read(spec.model, site.at("model"))

    inner = {}
    for name, structure in structures.items():
        members = structure.members
        inner[name] = [member for member in members if member in structures]
        for member, place in members.items():
            if member not in declared:
                hint = did_you_mean(member, declared)
                hint = hint or "; list it under `junctions` if it never fails" * isinstance(
                    structure, Network
                )
                raise place.error(f"{member!r} is not a component or a sub-model{hint}")
            if member in blocks and not blocks[member].has_up and (name != TOP or len(top.steps) > 1):
                raise place.error(f"{member!r} has no `up`, so it cannot be a block")
    try:
        return (
            {name: structures[name] for name in topological_order(inner, inner.__getitem__)},
            blocks,
            block_reads,
        )
    except CycleError as cycle:
        raise site.error(f"a sub-model contains itself: {cycle}", "models", cycle.path[0]) from None


def _block(spec: SubmodelSpec, site: Site) -> Block | None:
    """The Markov chain or Petri net of a sub-model, if it is one. Their solvers load only when needed."""
    if spec.ctmc is not None:
        from .._markov.block import ChainBlock

        return ChainBlock(spec.ctmc, site.at("ctmc"))
    if spec.spn is not None:
        from .._nets.block import NetBlock

        return NetBlock(spec.spn, site.at("spn"))
    return None


def _structure(spec: SubmodelSpec, site: Site, declared: Mapping[str, object]) -> Structure:
    if spec.network:
        return Network.read(spec.network, site.at("network"), declared)
    if spec.fault_tree:
        return FaultTree.read(spec.fault_tree, site.at("fault_tree"), declared)
    assert spec.rbd is not None
    return Condition.read(spec.rbd, site.at("rbd"))
