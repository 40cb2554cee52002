"""What `analyze`, `fit` and `report` read: a run's folder, a log, or a Prometheus server."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ...analysis._internal import Record
    from ...models._internal import Model

_PANEL = "For a log that does not speak for itself"
_FLAGS: dict[str, tuple[Any, str, str, str]] = {
    "service": (str, "--service", "NAME|all|any", "The target that is the service, or how many it needs."),
    "since": (str, "--from", "TIME", "The start of the observed window. For Prometheus also 7d, say."),
    "until": (str, "--to", "TIME", "The end of the observed window: a time as in the log, or now."),
    "max_gap": (str, "--max-gap", "TIME|never", "A longer step between rows is unobserved."),
    "producer": (str, "--producer", "NAME|none", "The program that wrote the log, such as jmeter or nagios."),
    "out_of_order": (str, "--out-of-order", "sort|skip", "What to do with rows whose time goes back."),
    "time_column": (str, "--time-column", "COLUMN", "A column's name or number; date+time joins two."),
    "state_column": (str, "--state-column", "COLUMN", "The column that says up or down."),
    "target_column": (str, "--target-column", "COLUMN|none", "The column, or label, that names the target."),
    "start_column": (str, "--start-column", "COLUMN", "When each incident started."),
    "end_column": (str, "--end-column", "COLUMN", "When each incident ended."),
    "duration_column": (str, "--duration-column", "COLUMN", "How long each incident lasted."),
    "up": (list[str], "--up", "WORD", "A word for up; * and ? are wildcards. Repeat for more."),
    "down": (list[str], "--down", "WORD", "A word for down."),
    "unobserved": (list[str], "--unobserved", "WORD", "A word for neither."),
    "time_unit": (str, "--time-unit", "UNIT", "Of bare numbers: ns, us, ms, s, min, h, d or excel."),
    "timezone": (str, "--timezone", "ZONE", "Of dates that name none, such as Europe/Lisbon."),
    "day_first": (bool, "--day-first/--month-first", "", "How to read 01/02/2026."),
    "year": (int, "--year", "YEAR", "Of the first row, when dates have none."),
    "decimal": (str, "--decimal", "point|comma", "How to read 1,234."),
    "encoding": (str, "--encoding", "NAME", "Such as cp1251. Unicode and Western text are recognised."),
    "sheet": (str, "--sheet", "NAME", "The workbook's sheet."),
    "query": (str, "--query", "SELECTOR", "The 0/1 series to read from Prometheus, such as probe_success."),
    "step": (str, "--step", "TIME", "Evaluate --query as an expression, this often."),
}


@dataclass(frozen=True)
class Source:
    """The folder, file or URL to read an observation from, with the flags that say how."""

    where: str
    flags: dict[str, Any]
    """Those that were given."""

    @property
    def is_server(self) -> bool:
        return self.where.lower().startswith(("http://", "https://"))

    @property
    def is_run(self) -> bool:
        return not self.is_server and Path(self.where).is_dir()

    def read(self, model: "Model | None" = None) -> "Record":
        """``model`` lets a log of components give the service. A run has its own."""
        from ..._base.errors import InputError
        from ...analysis._internal import LogOptions

        flags = dict(self.flags)
        if self.is_run:
            from .. import read_run

            if flags:
                raise InputError(f"{_FLAGS[next(iter(flags))][1]} is for logs, and this is a run", self.where)
            return read_run(Path(self.where))
        query, step = flags.pop("query", None), flags.pop("step", None)
        if self.is_server:
            from ...analysis._internal import read_prometheus

            if query is None:
                raise InputError("say which series to read with --query, such as --query probe_success")
            token = os.environ.get("NINELAB_PROMETHEUS_TOKEN")
            return read_prometheus(
                self.where, query, LogOptions(**flags), step=step, token=token, model=model
            )
        if query or step:
            raise InputError("--query and --step are for a server, such as http://localhost:9090", self.where)
        from ...analysis._internal import read_log

        return read_log(self.where, LogOptions(**flags), model=model)


def reads_source(
    metavar: str = "DIR|LOG|URL", help: str = "A run's folder, a log, or a Prometheus server."
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command whose first parameter is ``source: Source`` that argument and all of its flags."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(source: str, **values: Any) -> None:
            flags = {name: values.pop(name) for name in _FLAGS}
            command(Source(source, {name: v for name, v in flags.items() if v not in (None, [])}), **values)

        first, *own = inspect.signature(command, eval_str=True).parameters.values()
        argument = Annotated[str, typer.Argument(metavar=metavar, help=help, show_default=False)]
        parameters = [first.replace(annotation=argument), *own, *map(_parameter, _FLAGS)]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    kind, flag, metavar, text = _FLAGS[name]
    option = typer.Option(
        flag, metavar=metavar or None, help=text, show_default=False, rich_help_panel=_PANEL
    )
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
