"""The report on a run or a log."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..._base.errors import InputError, SolverError
from ..._base.format import format_availability, format_duration
from .._data.record import Prediction, Record
from .._data.timeline import DOWN, UP, Timeline
from .._field.wording import a_year
from .._prediction.campaign_model import campaign_model
from .._statistics.bursts import outages_of
from .._statistics.intervals import Times
from .._verdict.analyze import Analysis
from .._verdict.decision import worst
from .charts import comparison, convergence_chart, distribution, replay_chart
from .downsample import spells_s
from .drawing import Plot
from .expected import simulated_service
from .field import field_sections
from .model_page import model_listing, model_section
from .page import Page, PageSection, for_a_paper
from .results import bounds, replay_sentence, service_table, targets_table
from .timeline import timelines

_FEWEST_PERIODS = 3
_FEWEST_SIMULATED = 300


def record_page(record: Record, analysis: Analysis) -> Page:
    service, outages = analysis.service, outages_of(record)
    sections = [] if record.is_forecast else [PageSection("Timeline", timelines=timelines(record))]
    if analysis.field:
        sections += field_sections(analysis.field, record.transitions)
    if service.observed_s:
        table = service_table(analysis)
        charts = [
            *([replay_chart(analysis.replay)] if analysis.replay else []),
            comparison(analysis),
            *([convergence_chart(record.service, outages, analysis)] if service.cycles else []),
        ]
        notes = list(_other_predictions(analysis.prediction)) if analysis.prediction else []
        replayed = [replay_sentence(analysis.replay)] if analysis.replay else []
        sections.insert(0, PageSection("Result", charts, notes=replayed))
        sections.append(PageSection("The service", table=table, notes=notes, listings=for_a_paper(table)))
    sections.append(
        PageSection("Up and down times", list(_distributions(replace(record, service=outages), analysis)))
    )
    if analysis.targets:
        table = targets_table(analysis)
        sections.append(PageSection(f"{table.header[0]}s", table=table, listings=for_a_paper(table)))
    if record.model:
        sections.append(model_section(record.model))
    sections.append(_how_to_repeat(record, analysis))
    kind = "forecast" if record.is_forecast else "campaign" if record.conditions else "observation"
    return Page(
        title=record.name,
        kicker=kind + (f" of {record.started:%Y-%m-%d %H:%M} UTC" if record.started else ""),
        summary=analysis.summary,
        verdict=worst(analysis.checks).verdict if analysis.checks else None,  # no green above a contradiction
        findings=[finding.message for finding in analysis.findings],
        headlines=[
            *_field_headlines(record, analysis),
            *(_headlines(record, analysis) if service.observed_s else ()),
        ],
        sections=sections,
    )


def _field_headlines(record: Record, analysis: Analysis) -> Iterator[tuple[str, str, str]]:
    level = f"{100 * analysis.confidence:g}%"
    if field := analysis.field:
        low, high = map(a_year, field.interval)
        yield (
            "Down a year, in the field",
            a_year(field.unavailability),
            f"{level}: {low} to {high}" if low != high else "as the model says",
        )
        if record.is_forecast:
            yield "By the model", a_year(field.model_unavailability), "as it is written"
            yield "At most", a_year(field.bound), "allowing for what was not seen"
            yield (
                "Availability",
                format_availability(1 - field.unavailability, field.unavailability),
                "in the field",
            )
    if (replay := analysis.replay) and math.isfinite(replay.ratio):
        yield (
            "Measured over replayed",
            f"{replay.ratio:.3f}",
            "{}: {:.3f} to {:.3f}".format(level, *replay.interval),
        )


def _headlines(record: Record, analysis: Analysis) -> Iterator[tuple[str, str, str]]:
    service, prediction = analysis.service, analysis.prediction
    both = f"{100 * analysis.confidence:g}%: {bounds(service.keesee.hull(service.bootstrap))}"
    yield "Measured availability", format_availability(service.availability, service.unavailability), both
    if prediction:
        remark = (
            "for this campaign"
            if record.conditions
            else "as given"
            if prediction.method == "given"
            else "by the model"
        )
        yield "Predicted", format_availability(prediction.availability, prediction.unavailability), remark
    yield "Outages", f"{service.cycles:,}", f"{format_duration(service.downtime_s)} down"
    unobserved = (
        f"{format_duration(service.unobserved_s)} unobserved" if service.unobserved_s else "with no gap"
    )
    yield "Observed", format_duration(service.observed_s), unobserved


def _other_predictions(prediction: Prediction) -> Iterator[str]:
    as_written, field = prediction.as_written, prediction.field_availability
    if as_written is not None and field is not None and not math.isclose(1 - field, 1 - as_written):
        yield f"These are the campaign's figures. In the field, the model gives {format_availability(field)}."
    if as_written is not None and not math.isclose(as_written, prediction.availability, rel_tol=1e-14):
        yield f"Without what the rehearsal measured, the prediction is {format_availability(as_written)}."
    if prediction.unavailability_range:
        low, high = (format_availability(1 - u, u) for u in reversed(prediction.unavailability_range))
        yield f"The prediction's own error puts it between {low} and {high}."


def _simulated(record: Record) -> Timeline | None:
    if record.model is None or record.prediction is None or record.prediction.method == "given":
        return None
    try:
        conditions = record.conditions
        return simulated_service(
            campaign_model(record.model, conditions, latencies=True) if conditions else record.model
        )
    except (InputError, SolverError):
        return None


def _distributions(record: Record, analysis: Analysis) -> Iterator[Plot]:
    """Against the model's own times; where outages are too rare to simulate, against its means."""
    measured = {state: spells_s(record.service, state) for state in (UP, DOWN)}
    simulated = _simulated(record) if len(measured[DOWN]) >= _FEWEST_PERIODS else None
    for state, name in ((UP, "up"), (DOWN, "down")):
        if len(measured[state]) < _FEWEST_PERIODS:
            continue
        drawn = np.sort(spells_s(simulated, state)) if simulated else np.empty(0)
        mean_s = getattr(analysis.prediction, f"mean_{name}time_s", None)
        if len(drawn) >= _FEWEST_SIMULATED:
            curve = "model, simulated", _empirical(drawn)
        elif mean_s and math.isfinite(mean_s):
            curve = "exponential, model's mean", _exponential(mean_s)
        else:
            curve = "exponential, same mean", _exponential(float(measured[state].mean()))
        yield distribution(name, measured[state], curve)


def _empirical(ordered_s: Times) -> Callable[[Times], Times]:
    return lambda at_s: 1 - np.searchsorted(ordered_s, at_s, side="right") / len(ordered_s)


def _exponential(mean_s: float) -> Callable[[Times], Times]:
    return lambda at_s: np.exp(-at_s / mean_s)


def _how_to_repeat(record: Record, analysis: Analysis) -> PageSection:
    facts = {key.capitalize(): text for key, text in record.provenance.items() if key != "study"}
    if (conditions := record.conditions) and not record.is_forecast:
        facts["Acceleration"] = f"{conditions.acceleration:,.10g} (divides times to failure)"
        facts["Time scale"] = f"{conditions.time_scale:,.10g} (divides every time)"
        interval, deadline = map(format_duration, (conditions.probe_interval_s, conditions.probe_timeout_s))
        facts["Probes"] = f"every {interval}, with a deadline of {deadline}"
        latencies = [
            f"{name} {format_duration(max(0, own.fail_s))} to fail and "
            f"{format_duration(max(0, own.repair_s))} to return"
            for name, own in conditions.latencies.items()
        ]
        if latencies:
            facts["Rehearsal"] = "; ".join(latencies[:20]) + "; …" * (len(latencies) > 20)
    tolerance = f" --tolerance {100 * analysis.tolerance:g}%" if analysis.tolerance else ""
    facts["Analysis"] = f"--confidence {analysis.confidence:g} --interval {analysis.interval}{tolerance}"
    study = record.provenance.get("study")
    listings = (
        {"The study, without its secrets": study}
        if study
        else model_listing(record.model)
        if record.model
        else {}
    )
    return PageSection("To repeat this", facts=facts, listings=listings)
