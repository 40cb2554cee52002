"""The `ninelab cost` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from ...._base.format import format_figure
from ..design import money, open_model, print_notes, split_names
from ..options import Json, ModelPath, MoreFiles, Settings
from ..output import print_json, print_table
from ..solution import Seed, Submodel, hours

if TYPE_CHECKING:
    from ....models._internal import EnergyFlow


def command(
    file: ModelPath,
    more: MoreFiles = None,
    period: Annotated[
        str | None, typer.Option(metavar="TIME", help="How long it is owned. By default the file's, or 1y.")
    ] = None,
    failed: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Trace the energy while these devices are down.")
    ] = None,
    submodel: Submodel = None,
    settings: Settings = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Add up the cost of ownership, and trace power and cooling to their loads."""
    from ...._base.format import format_duration
    from ....models._internal import cost

    model, _ = open_model([file, *(more or ())], settings, submodel)
    period_h = None if period is None else hours(model, "--period", period)
    found = cost(model, period_h, failed=split_names(failed), seed=seed)
    if as_json:
        print_json(found.to_dict())
        return
    items = ("acquisition", "energy", "maintenance", "downtime", "total")
    amounts = [money(getattr(found, f"{item}_cost")) for item in items]
    rows = [(item, amount.rjust(max(map(len, amounts)))) for item, amount in zip(items, amounts, strict=True)]
    print_table(rows, [model.name, f"over {format_duration(found.period_h * 3600)}"])
    print(f"availability {format_figure(found.availability)}")
    if found.energy:
        _print_flow(found.energy)
        embedded, operating = map(format_figure, (found.embedded_exergy_gj, found.operating_exergy_gj))
        print(f"exergy: {embedded} GJ embedded, {operating} GJ operating")
    print_notes(
        [
            *found.notes,
            *["nothing has a price; give components a `cost`, or add `costs`"] * (not found.total_cost),
        ]
    )


def _print_flow(flow: "EnergyFlow") -> None:
    print()
    rows = [
        [
            one.plant,
            one.name,
            *(format_figure(kw, 5) for kw in (one.output_kw, one.capacity_kw, one.input_kw, one.exergy_kw)),
        ]
        for one in flow.devices
    ]
    print_table(rows, ["plant", "device", "load kW", "capacity kW", "input kW", "exergy lost kW"])
    print()
    for load in flow.unserved:
        print(f"unserved: no working path reaches {load}")
    for one in flow.overloads:
        when = f" with {' and '.join(one.failed)} down" if one.failed else ""
        print(
            f"overload{when}: {one.device} carries {format_figure(one.load_kw, 5)} kW, over its "
            f"{format_figure(one.capacity_kw, 5)} kW, on {' -> '.join(one.path)}"
        )
    print(f"power bought: {format_figure(flow.input_kw)} kW")
