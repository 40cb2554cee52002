"""The `ninelab cuts` command."""

import math
import sys
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from ...._base.format import first_few, format_figure
from ..design import open_at_times, print_notes, split_names
from ..options import Json, ModelPath, MoreFiles, Settings
from ..output import print_json, print_table
from ..solution import Submodel

if TYPE_CHECKING:
    from ....models._internal import SetFamily, Structure

_SHORT = 600


def command(
    file: ModelPath,
    more: MoreFiles = None,
    top: Annotated[
        int, typer.Option(min=0, metavar="N", help="List this many sets, the likeliest first.")
    ] = 20,
    paths: Annotated[bool, typer.Option(help="Find the path sets too.")] = True,
    failed: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Tell the system's state while these are down.")
    ] = None,
    bounds: Annotated[
        int,
        typer.Option(min=0, metavar="STEPS", help="Bound the availability by this many disjoint products."),
    ] = 0,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Rank and bound by the reliability, or a fault tree at this mission time."
        ),
    ] = None,
    functions: Annotated[
        bool, typer.Option("--functions", help="Print the logic and structure functions, however long.")
    ] = False,
    reduce: Annotated[
        bool,
        typer.Option("--reduce", help="Give the one block that is equivalent to the model or sub-model."),
    ] = False,
    submodel: Submodel = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the least sets of parts whose failure stops the system, and those that keep it up."""
    from ....models._internal import cuts, has_lives

    files, times = [file, *(more or ())], [] if at is None else [at]
    model, times_h, unset = open_at_times(
        files, settings, submodel, times, structure_only=not (bounds or reduce)
    )
    at_h = next(iter(times_h), None)
    found = cuts(
        model,
        most=top,
        paths=paths,
        failed=split_names(failed),
        steps=bounds,
        at_h=at_h,
        reduce=reduce,
        ranked=not unset,
    )
    if unset:
        note = (
            "the smallest sets are listed, with no probability, since there is no value for "
            f"{first_few(unset, 3)}"
        )
        found = replace(found, notes=(*found.notes, note))
    if as_json:
        sys.set_int_max_str_digits(0)
        print_json(found.to_dict())
        return
    if found.failed:
        print(f"With {', '.join(found.failed)} down, the system is {'up' if found.up else 'down'}.\n")
    _print_family(found.cut_sets, "cut", "all down", not unset)
    _print_family(found.path_sets, "path", "all up", not unset)
    for title, lines in (("Logic", found.logic_function), ("Structure", found.structure_function)):
        if functions or sum(map(len, found.structure_function)) < _SHORT:
            print(f"{title} function:", *lines, sep="\n  ")
        else:
            print(f"{title} function: long; --functions prints it")
    _print_bounds(found, "availability" if at_h is None or has_lives(model) else "reliability")
    if found.equivalent:
        units = {"mttf_h": "mttf: {:.12g}h", "mttr_h": "mttr: {:.12g}h"}
        timed = found.equivalent["mttf_h"] is not None
        written = [text.format(found.equivalent[key]) for key, text in units.items() if timed]
        written = written or [f"unavailability: {found.equivalent['unavailability']:.12g}"]
        print(f"\nEquivalent block, to put under `components`:\n  {model.name}: {{{', '.join(written)}}}")
    print_notes(found.notes)


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"{Decimal(count):.4e}"


def _print_family(family: "SetFamily | None", kind: str, event: str, is_ranked: bool) -> None:
    if family is None:
        return
    sizes = [f"{_count(count)} of size {size}" for size, count in family.by_order.items()]
    sizes += ["and larger ones"] * (sum(family.by_order.values()) < family.count)
    plural, colon = "s" * (family.count != 1), ": " * bool(sizes)
    print(f"{_count(family.count)} minimal {kind} set{plural}{colon}{', '.join(sizes)}")
    if family.listed:
        rows = [
            (format_figure(one.probability), ", ".join(one.members) or "(none needed)")
            for one in family.listed
        ]
        first = "likeliest" if is_ranked else "smallest"
        print_table(
            rows, [f"P({event})", "parts" if len(rows) == family.count else f"the {len(rows)} {first}"]
        )
    print()


def _print_bounds(found: "Structure", of: str) -> None:
    def nines(down: float) -> str:
        return format_figure(0 - math.log10(down)) if down else "inf"

    if found.bounds:
        print(f"\nBounds on the {of}:")
        rows = [
            (
                str(one.step),
                format_figure(one.lower),
                format_figure(one.upper),
                nines(one.down_upper),
                nines(one.down_lower),
            )
            for one in found.bounds
        ]
        print_table(rows, ["step", "lower", "upper", "lower, in nines", "upper, in nines"])
