"""The released surface may grow, and never shrinks.

``released_surface.json`` pins the exported names with their signatures, the commands with their arguments and
flags, the keys that ``--json`` prints, the metrics, the monitor's routes and the keys of the study file.

These may be added: names, members, commands, flags, keys, enum values, metrics and routes; and parameters,
fields and arguments that are optional, and come last or are keyword-only. Nothing that is pinned may be
removed, renamed or reordered, get another default, or become required. A metric keeps its type and labels.

To pin what is new, run ``python tests/test_released_surface.py``. It only adds, and refuses any loss.
"""

import ast
import enum
import importlib
import inspect
import io
import json
import os
import re
import runpy
import sqlite3
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import closing, redirect_stderr, redirect_stdout, suppress
from itertools import zip_longest
from pathlib import Path
from unittest import mock

import pydantic
import pytest
import typer
from prometheus_client.parser import text_string_to_metric_families

from ninelab.harness import study_schema
from support import EXAMPLES, NINELAB, ROOT, free_port, ninelab_json, wait_until
from support.flag_lab import FlagLab

PIN = Path(__file__).with_name("released_surface.json")
PACKAGES = ("models", "analysis", "harness", "injectors")
ROUTES = ("/", "/data.json", "/live.js", "/metrics", "/page.css")
ANY_VERDICT = (0, 3, 4)

# A part of the surface maps names to entries. An entry is a signature, which starts with "(" or "async (";
# other text, which must stay as it is; or a list of facts, which may grow. A fact that ends in "!" says that
# a flag or a key is required: it may go, and may not come.


def losses(pinned, found):
    """What ``found`` no longer offers of ``pinned``, in words."""
    lost = []
    for name, old in pinned.items():
        new = found.get(name)
        if new is None:
            lost.append(f"{name} is gone")
        elif isinstance(old, list) and isinstance(new, list):
            lost += [f"{name} has lost {fact}" for fact in old if fact not in new and fact[-1] != "!"]
            lost += [f"{name} now requires {fact}" for fact in new if fact not in old and fact[-1] == "!"]
        elif old != new and not (is_signature(old) and is_signature(new) and extends(old, new)):
            lost.append(f"{name} was {old}, and is {new}")
    return lost


def is_signature(entry):
    return isinstance(entry, str) and entry.startswith(("(", "async ("))


def extends(old, new):
    """Whether the signature ``new`` only adds optional parameters to ``old``, last or keyword-only."""
    (old_ordered, old_named), (new_ordered, new_named) = parameters(old), parameters(new)
    added = new_ordered[len(old_ordered) :]
    return (
        old.startswith("async") == new.startswith("async")
        and new_ordered[: len(old_ordered)] == old_ordered
        and old_named <= new_named
        and not (added and ("*", "") in old_named)
        and all(default is not None for _, default in [*added, *new_named - old_named])
    )


def parameters(signature):
    """The positional parameters in order, and the set of the others. Each is a name and a default or None."""
    found = ast.parse(f"def f{signature.removeprefix('async ')}: pass").body[0].args
    names = [f"{each.arg}/" for each in found.posonlyargs] + [each.arg for each in found.args]
    ordered = list(zip_longest(names[::-1], map(ast.unparse, found.defaults[::-1])))[::-1]
    pairs = zip(found.kwonlyargs, found.kw_defaults, strict=True)
    named = {(each.arg, default and ast.unparse(default)) for each, default in pairs}
    return ordered, named | {(stars, "") for stars, has in (("*", found.vararg), ("**", found.kwarg)) if has}


def grown(pinned, found):
    """The pin with all that is new."""
    if lost := losses(pinned, found):
        raise SystemExit("\n".join(["The released surface may not shrink:", *lost]))
    return dict(sorted(found.items()))


class Source(str):
    __repr__ = str.__str__


def literal(value):
    """A default as source text. One that is no plain value is ``...``: its class may be private."""
    value = value.value if isinstance(value, enum.Enum) else value
    if isinstance(value, Path):
        return repr(str(value))
    with suppress(ValueError, SyntaxError):
        ast.literal_eval(repr(value).replace("inf", "1"))
        return repr(value)
    return "..."


def signature_of(function):
    plain = [
        each.replace(
            annotation=each.empty,
            default=each.empty if each.default is each.empty else Source(literal(each.default)),
        )
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]
    return "async " * inspect.iscoroutinefunction(function) + str(inspect.Signature(plain))


def members_of(owner):
    """The public members that ninelab gives a class."""
    own = [each for each in owner.__mro__ if each.__module__.startswith("ninelab.")]
    names = {name for each in own for name in [*vars(each), *inspect.get_annotations(each)]}
    if issubclass(owner, pydantic.BaseModel):
        names = names - {"model_config", "model_post_init"} | set(owner.model_fields)
    protocols = {"__call__", "__iter__", "__len__", "__getitem__", "__contains__", "__enter__", "__aenter__"}
    return sorted(name for name in names if not name.startswith("_") or name in protocols)


def class_surface(name, owner):
    if issubclass(owner, enum.Enum):
        yield f"{name} members", sorted(f"{each.name}={each.value!r}" for each in owner)
    elif inspect.isfunction(owner.__init__) or issubclass(owner, tuple):
        yield name, signature_of(owner)
    else:
        yield name, "()"
    if bases := [each.__name__ for each in owner.__mro__[1:-1] if each.__module__ == "builtins"]:
        yield f"{name} bases", sorted(bases)
    members = {member: getattr(owner, member, None) for member in members_of(owner)}
    methods = {
        key: each for key, each in members.items() if inspect.isfunction(each) or inspect.ismethod(each)
    }
    if attributes := [member for member in members if member not in methods]:
        yield f"{name} attributes", attributes
    yield from ((f"{name}.{member}", signature_of(method)) for member, method in methods.items())


def python_surface(_folder):
    found = {}
    for folder in PACKAGES:
        package = importlib.import_module(f"ninelab.{folder}")
        for name in package.__all__:
            value, name = getattr(package, name), f"{folder}.{name}"
            if inspect.isclass(value):
                found.update(class_surface(name, value))
            else:
                found[name] = signature_of(value) if inspect.isfunction(value) else "value"
    return found


def run_here(*args):
    """Run the command line in this process, and return what it printed."""
    with (
        mock.patch.object(sys, "argv", ["ninelab", *map(str, args)]),
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(io.StringIO()) as stderr,
    ):
        try:
            runpy.run_module("ninelab.harness", run_name="__main__")
        except SystemExit as end:
            assert (end.code or 0) in ANY_VERDICT, f"{args}: {stderr.getvalue()}"
    return stdout.getvalue()


def choices_of(command, option):
    """The words that an option takes, which its help gives as ``<a|b>`` or ``[a|b]``."""
    usage, _ = option.get_help_record(command.context_class(command)) or ("", "")
    listed = re.search(r"[<\[]([\w-]+(\|[\w-]+)+)[>\]]", usage)
    return listed[1].split("|") if listed else []


def command_surface(_folder):
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        run_here()
    root = typer.main.get_command(call.call_args.args[0])
    found = {}
    for name, command in {"ninelab": root, **root.commands}.items():
        arguments, flags = [], []
        for each in command.params:
            if each.param_type_name == "argument":
                many = "s" * (each.nargs < 0)
                arguments.append(f"argument{many}{len(arguments) + 1}" + "=None" * (not each.required))
                continue
            for flag in [*each.opts, *each.secondary_opts]:
                value = "" if each.is_flag else " VALUE" + "..." * each.multiple
                default = "" if each.is_flag or each.default is None else f" = {literal(each.default)}"
                flags += [flag + value + default] + [f"{flag}!"] * each.required
                flags += [f"{flag} {choice}" for choice in choices_of(command, each)]
        found[name] = f"({', '.join(arguments)})"
        found[f"{name} flags"] = sorted(flags)
    return found


FROM_INPUT = {
    "by_order",
    "components",
    "correlations",
    "marking",
    "measures",
    "parameters",
    "prices",
    "targets",
}
"""The keys under these come from the input."""


def key_paths(value, path=""):
    """The path of each key in JSON, as in ``at[].time_h``. ``*`` stands for a name from the input."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    found = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        key = "*" if path.rpartition(".")[2] in FROM_INPUT else key
        inner = f"{path}.{key}" if path else key
        found |= {inner} | key_paths(item, inner)
    return found


def json_surface(folder):
    """The keys of the commands that touch no target."""
    with closing(sqlite3.connect(folder / "run.sqlite")) as store:
        store.executescript(next((ROOT / "tests").rglob("format-1.sql")).read_text())
    study, basic = EXAMPLES / "apache-vlc.yaml", EXAMPLES / "vod/basic.yaml"
    room, tree = EXAMPLES / "design/server-room.yaml", EXAMPLES / "design/cooling-tree.xml"
    calls = [
        ("analyze", folder, "--tolerance", "20%"),
        ("analyze", folder, "--interval", "event-count"),
        ("analyze", EXAMPLES / "logs/incidents.csv", "--predicted", "99.9%"),
        ("audit", study, "--dry-run"),
        ("check", study),
        ("cost", room, "--period", "3y"),
        ("cuts", EXAMPLES / "power/two-paths.yaml", "--bounds", "2", "--at", "1y"),
        ("cuts", basic, "--failed", "vm", "--reduce"),
        ("fit", folder),
        ("forecast", study, "--dry-run"),
        ("import", tree),
        ("importance", study, "--at", "1d"),
        ("improve", EXAMPLES / "design/power-options.yaml", "--budget", "20000", "--at", "1y"),
        ("plan", study, "--detect", "50%", "--within", "10min", "--latency", "200ms"),
        ("report", study, "--out", folder / "report.html"),
        ("restore", folder),
        ("run", study, "--dry-run"),
        ("sensitivity", study, "--spread", "50%"),
        ("simulate", study, "--horizon", "1y", "--seed", "1"),
        ("simulate", study, "--at", "1d", "--mttf", "--seed", "1"),
        ("solve", study, "--at", "1d"),
        ("step", EXAMPLES / "maintenance/power.yaml", "substation_fails"),
        ("sweep", study, "--vary", "vlc.mttr=1h,2h"),
        ("uncertainty", room, "--samples", "100"),
    ]
    found = {}
    for call in calls:
        name = call[0] + " --dry-run" * ("--dry-run" in call)
        found[name] = sorted({*found.get(name, ()), *key_paths(json.loads(run_here(*call, "--json")))})
    return found


def get(port, route):
    """The media type and the text at a route of the monitor, or None if it is not served."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), opener.open(f"http://127.0.0.1:{port}{route}", timeout=30) as answer:
        return answer.headers.get_content_type(), answer.read().decode()
    return None


def monitor_surface(port):
    """What a campaign in progress serves. Some metrics are absent at times, so this watches for a while."""
    found = {}

    def has_all():
        _, text = get(port, "/metrics") or (None, "")
        for family in text_string_to_metric_families(text):
            for sample in family.samples:
                found[f"metric {sample.name}"] = f"{family.type} {{{', '.join(sorted(sample.labels))}}}"
        pinned = {name for name in read_pin().get("live", ()) if name.startswith("metric ")}
        return pinned | {"metric ninelab_measured_availability_bound_ratio"} <= set(found)

    with suppress(AssertionError):  # the comparison names what never came
        wait_until(has_all, 60)
    return found | {f"route {route}": answer[0] for route in ROUTES if (answer := get(port, route))}


def live_surface(folder):
    """The keys of the commands that touch targets, and what the monitor serves meanwhile."""
    port = free_port()
    demo = [*NINELAB, "demo", "--json", "--out", folder / "demo", "--metrics-port", str(port)]
    with (
        closing(FlagLab(folder)) as lab,
        subprocess.Popen(demo, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process,
    ):
        found = monitor_surface(port)
        study = lab.write(stop={"cycles": 5})
        printed = {
            "check --live": ninelab_json("check", study, "--live"),
            "run": ninelab_json("run", study, "--out", folder / "run", code=ANY_VERDICT),
            "audit": ninelab_json("audit", study, "--out", folder / "audit", code=ANY_VERDICT),
            "forecast": ninelab_json(
                "forecast", study, "--out", folder / "forecast", "--within", "3s", code=ANY_VERDICT
            ),
            "watch": ninelab_json(
                "watch", study, "--out", folder / "watch", "--duration", "0.5s", code=ANY_VERDICT
            ),
            "demo": json.loads(process.communicate()[0]),
        }
    for name, result in printed.items():
        # Whether a live run has findings, or a field estimate, is chance. Those keys are pinned under
        # `analyze`.
        by_chance = ("findings[]", "field.", "replay.")
        found[name] = sorted(path for path in key_paths(result) if not path.startswith(by_chance))
    return found


def schema_surface(_folder):
    """Each mapping of the study file with its keys and their enum values."""
    schema = study_schema()
    found = {}

    def visit(node, path, owner, key, inside):
        if not isinstance(node, dict):
            return
        if (reference := node.get("$ref")) and reference not in inside:
            visit(schema["$defs"][reference.rpartition("/")[2]], path, owner, key, {*inside, reference})
        for value in node.get("enum", [node["const"]] if "const" in node else []):
            found.setdefault(owner, set()).add(f"{key}={value!r}")
        for branch in (each for word in ("anyOf", "oneOf", "allOf") for each in node.get(word, ())):
            visit(branch, path, owner, key, inside)
        for name, inner in node.get("properties", {}).items():
            facts = found.setdefault(path, set())
            facts.add(name)
            if name in node.get("required", ()):
                facts.add(f"{name}!")
            visit(inner, f"{path}.{name}", path, name, inside)
        for inner in [node.get("additionalProperties"), *node.get("patternProperties", {}).values()]:
            visit(inner, f"{path}.*", owner, f"{key}.*", inside)
        for inner in [node.get("items"), *node.get("prefixItems", ())]:
            visit(inner, f"{path}[]", owner, f"{key}[]", inside)

    visit(schema, "study", "study", "", set())
    return {path: sorted(facts) for path, facts in found.items()}


PARTS = {
    "python": python_surface,
    "commands": command_surface,
    "json": json_surface,
    "live": live_surface,
    "schema": schema_surface,
}


def read_pin():
    return json.loads(PIN.read_text()) if PIN.exists() else {}


def pin_text(pin):
    """JSON with each list wrapped, so that it is short and its changes are easy to read."""

    def entry(name, value):
        if isinstance(value, str) or len(name + json.dumps(value)) < 100:
            return f"    {json.dumps(name)}: {json.dumps(value)}"
        lines = [""]
        for fact in map(json.dumps, value):
            if lines[-1] and len(lines[-1] + fact) > 100:
                lines.append("")
            lines[-1] += f" {fact},"
        return f"    {json.dumps(name)}: [\n" + "\n".join(f"     {line}" for line in lines)[:-1] + "\n    ]"

    parts = (
        f'  "{part}": {{\n' + ",\n".join(entry(*each) for each in entries.items()) + "\n  }"
        for part, entries in pin.items()
    )
    return "{\n" + ",\n".join(parts) + "\n}\n"


@pytest.mark.parametrize(
    "part", [pytest.param(part, marks=[pytest.mark.slow] * (part == "live")) for part in PARTS]
)
def test_the_released_surface_has_not_shrunk(part, tmp_path):
    pinned = read_pin()[part]
    assert pinned
    assert losses(pinned, PARTS[part](tmp_path)) == []


def test_every_command_that_prints_json_has_its_keys_pinned():
    pin = read_pin()
    printing = {name.split()[0] for name, flags in command_surface(None).items() if "--json" in flags}
    assert printing == {name.split()[0] for name in [*pin["json"], *pin["live"]]} - {"metric", "route"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(a, b=1)", "(a, b=1, c=2)"),
        ("(a, *, b=1)", "(a, c=None, *, d=2, b=1, **more)"),
        (["a", "b"], ["a", "a.x", "b"]),
        (["a", "a!"], ["a"]),
    ],
)
def test_the_surface_may_grow(old, new):
    assert grown({"f": old}, {"f": new, "g": "()"}) == {"f": new, "g": "()"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(a)", None),
        ("(a, b=1)", "(a)"),
        ("(a, b=1)", "(a, c=1)"),
        ("(a, b=1)", "(a, b=2)"),
        ("(a, b=1)", "(a, b)"),
        ("(a, b=1)", "(a, *, b=1)"),
        ("(a, b=1)", "(a, /, b=1)"),
        ("(a, b=1)", "(a, c=2, b=1)"),
        ("(a, b)", "(b, a)"),
        ("(a)", "(a, b)"),
        ("(a)", "(a, *, b)"),
        ("(a, *rest)", "(a, b=1, *rest)"),
        ("(a, **more)", "(a)"),
        ("async (a)", "(a)"),
        ("gauge {component}", "gauge {target}"),
        (["a", "a.x"], ["a", "a.y"]),
        (["a"], ["a", "b", "b!"]),
    ],
)
def test_the_surface_may_not_shrink(old, new):
    found = {"f": new} if new else {}
    assert len(losses({"f": old}, found)) == 1
    with pytest.raises(SystemExit, match="may not shrink"):
        grown({"f": old}, found)


def test_a_changed_export_is_noticed(monkeypatch):
    monkeypatch.setattr("ninelab.models.solve", lambda model: None)
    monkeypatch.delattr("ninelab.models.Solution.nines")
    lost = losses(read_pin()["python"], python_surface(None))
    assert sorted(line.split()[0] for line in lost) == ["models.Solution", "models.solve"]


if __name__ == "__main__":
    pin = read_pin()
    for part, surface in PARTS.items():
        with tempfile.TemporaryDirectory() as locks, tempfile.TemporaryDirectory() as scratch:
            os.environ["NINELAB_LOCK_DIR"] = locks
            pin[part] = grown(pin.get(part, {}), surface(Path(scratch)))
    PIN.write_text(pin_text(pin))
