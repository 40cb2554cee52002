"""A component or a sub-model as a part of a diagram: its block, its panel, and the palette of parts."""

from itertools import groupby
from typing import Any

from ...._base.errors import InputError
from ....models._internal import COMPONENT_LAB_KEYS
from ..drawing.svg import Id, Item
from ..study import references
from ..study.edited import KINDS, NEW_TIMES, EditedStudy
from ..study.equipment import equipment
from .controls import Button, Field, Panel, Section, choice_field, name_field, value_field
from .times import TIMES, time_fields, time_text

_MOST_LISTED = 40
"""Of the study's own parts in the palette."""


def part_item(study: EditedStudy, id: Id, name: str) -> Item:
    key = f"part:{name}"
    if not study.is_component(name):
        kind = study.kind(name)
        return Item(id, "submodel" if kind else "unknown", name, KINDS.get(kind or "", "not declared"), key)
    values = study.component(name)
    detail = ", ".join(filter(None, (time_text(study, values, which) for which in ("failure", "repair"))))
    if "standby" in values:
        detail = f"spare: {detail}"
    elif "runs_on" in values:
        detail = f"on {values['runs_on']}: {detail}"
    if "count" in values:
        return Item(id, "copies", f"{name} \u00d7 {values['count']}", detail, key)
    return Item(id, "block", name, detail, key)


def part_panel(study: EditedStudy, name: str, first: list[Field] | None = None) -> Panel:
    """``first`` are the view's own fields for this part."""
    fields = [name_field(name), *(first or ())]
    if not study.is_component(name):
        buttons = [Button("Open", {"do": "open"})] if (kind := study.kind(name)) else []
        return Panel(
            name, KINDS.get(kind or "", "not declared"), ("models", name), [Section("", fields, buttons)]
        )
    keys, values = ("components", name), study.component(name)

    def given(label: str, *inner: str, hint: str) -> Field:
        return value_field(study, label, (*keys, *inner), hint)

    def section(title: str, owned: tuple[str, ...], *fields: Field) -> Section:
        return Section(title, list(fields), is_folded=not values.keys() & owned)

    if "count" in values:
        fields.append(value_field(study, "Copies", (*keys, "count"), "How many there are.", needed=True))
    fields += time_fields(study, keys, "failure")
    is_timed = TIMES["failure"].choice(values) not in TIMES["failure"].others
    fields += time_fields(study, keys, "repair") if is_timed else []
    fields.append(given("Cost", "cost", hint="The price of one."))
    sections = [Section("", fields, note=_note(study, name))]
    others = [other for other in study.components if other != name]
    if is_timed:
        sections += [
            section(
                "Host and crew",
                ("runs_on", "crew"),
                choice_field(
                    study, "Runs on", (*keys, "runs_on"), others, "Its failure takes this one down."
                ),
                choice_field(study, "Crew", (*keys, "crew"), list(study.mapping("crews")), "Of the study."),
            ),
            section(
                "Spare",
                ("standby",),
                choice_field(study, "Spare for", (*keys, "standby", "for"), others),
                choice_field(study, "Mode", (*keys, "standby", "mode"), ["hot", "warm", "cold"]),
                given("Idle MTTF", "standby", "idle_mttf", hint="A warm spare's time to failure while idle."),
                given("Switch-over", "standby", "switch", hint="The time until it serves."),
            ),
            section(
                "Detection and maintenance",
                ("detection", "maintenance"),
                given("Coverage", "detection", "coverage", hint="The share of failures noticed at once."),
                given("Found after", "detection", "delay", hint="The time until any other is noticed."),
                given("Visit every", "maintenance", "interval", hint="A mean time, or {deterministic: 90d}."),
                given("Visit takes", "maintenance", "duration", hint="The part is down meanwhile."),
            ),
            section(
                "Transients",
                ("failover", "rejoin"),
                given(
                    "Fail-over",
                    "failover",
                    hint="The service time lost when it fails and another takes over.",
                ),
                given("Rejoin", "rejoin", hint="The time after its repair until it counts."),
            ),
        ]
    return Panel(name, "component", keys, sections)


def _note(study: EditedStudy, name: str) -> str:
    if study.is_listed(name):
        return "From the table under components_from. A change goes into the study, and overrides it."
    values = study.component(name)
    for each in equipment().values():
        if (values.get("mttf"), values.get("mttr")) == (each.mttf, each.mttr) and name.startswith(each.name):
            return f"The times of {each.source}. {each.remark}"
    return ""


def part_palette(study: EditedStudy, view: str) -> list[Section]:
    def add(label: str, *item: str, hint: str = "", detail: str = "") -> Button:
        return Button(label, {"do": "add", "item": item}, hint, detail)

    sections = [Section("", buttons=[add("Component", "component", hint="With times of your own.")])]
    for title, group in groupby(equipment().values(), lambda each: each.group):
        buttons = [
            add(
                each.label, "equipment", each.name, hint=f"MTTF {each.mttf}, MTTR {each.mttr}. {each.source}."
            )
            for each in group
        ]
        sections.append(Section(title, buttons=buttons, is_folded=title != "Power"))
    kinds = [add(label[0].upper() + label[1:], "submodel", kind) for kind, label in KINDS.items()]
    sections.append(Section("New sub-model", buttons=kinds))
    own = [name for name in (*study.submodels, *study.components) if name != view][:_MOST_LISTED]
    buttons = [add(name, "existing", name, hint="The same part once more, not a copy.") for name in own]
    return sections + [Section("In this study", buttons=buttons, is_folded=True)] * bool(own)


def new_part(study: EditedStudy, item: list[str], stem: str = "part") -> str:
    """Declare what a button of the palette stands for, and give its name."""
    match item:
        case ["equipment", key]:
            chosen = equipment()[key]
            return study.add_component(key, {"mttf": chosen.mttf, "mttr": chosen.mttr})
        case ["submodel", kind]:
            return study.add_submodel(kind)
        case ["existing", name]:
            return name
    return study.add_component(stem, dict(NEW_TIMES))


def copy_of_part(study: EditedStudy, name: str) -> str:
    """An independent component, chain or net. The lab's keys name one real target, and stay behind."""
    if (kind := study.kind(name)) in ("ctmc", "spn"):
        return study.add_submodel(kind, name, study.get("models", name, kind))
    if not study.is_component(name):
        raise InputError(f"{name} cannot be copied; open it, and copy its parts")
    values: dict[str, Any] = study.component(name)
    return study.add_component(name, {key: values[key] for key in values if key not in COMPONENT_LAB_KEYS})


def rename_part(study: EditedStudy, old: str, typed: str) -> str:
    if study.is_listed(old):
        raise InputError(f"{old} is named in the table under components_from")
    references.rename(study, old, new := study.checked_name(typed), references.of_part(study))
    return new


def drop_if_unused(study: EditedStudy, names: list[str]) -> None:
    """A component that nothing names any more goes, unless it has keys of the lab."""
    for name in dict.fromkeys(names):
        values = study.mapping("components", name)
        if (
            values
            and not values.keys() & COMPONENT_LAB_KEYS
            and not references.uses(study, name, references.of_part(study))
        ):
            study.remove(("components", name))
