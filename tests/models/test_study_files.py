"""Study files as people write and save them: the clean file's result, or an error that says where and why."""

import json
import pickle
import random
import re

import pytest
from pytest import approx

from ninelab._base.document import parse_document
from ninelab._base.format import format_duration
from ninelab._base.units import parse_time_h
from ninelab.models import InputError, SolverError, load_model, steady_state
from ninelab.models._file.schema import ModelFile
from written_models import model_of

CLEAN = """\
name: serviço
parameters:
  fix: 30min
components:
  vm: {mttf: 2880h, mttr: 69s}
  vídeo:
    mttf: 788.4h
    mttr: fix
    runs_on: vm
  spare: {mttf: 788.4h, mttr: 1.5, standby: {for: vídeo, mode: cold}}
model: vídeo or spare
"""
RESPELLINGS = {
    "as JSON": lambda text: json.dumps(parse_document(text).data, indent="\t"),
    "JSON with a comment": lambda text: "// a study\n" + json.dumps(parse_document(text).data, indent=1),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "decimal commas": lambda text: text.replace("788.4h", "788,4 h").replace("1.5", "1,5"),
    "grouped digits": lambda text: text.replace("2880h", "2\u202f880,0 Hours"),
    "other units": lambda text: (
        text.replace("30min", "0.5 hr").replace("69s", "1min 9s").replace("2880h", "120 d")
    ),
    "letter case": lambda text: re.sub(
        r"mttf|components|cold| or |runs_on", lambda word: word[0].upper(), text
    ),
    "a hyphen in a key": lambda text: text.replace("runs_on", "Runs-on"),
    "tabs": lambda text: text.replace("  ", "\t").replace(": ", ":\t"),
    "hard spaces": lambda text: text.replace("  ", "\u00a0\u00a0").replace(": ", ":\u00a0"),
    "a Markdown fence": lambda text: f"```yaml\n{text}```\n",
    "decomposed accents": lambda text: text.replace("í", "i\u0301", 1),
    "names with hyphens and spaces": lambda text: (
        text.replace("vídeo", "web-1").replace("spare", "2nd web").replace("fix", "fix-time")
    ),
    "a call between braces": lambda text: text.replace(
        "model: vídeo or spare", "models: {m: {rbd: atleast(1, vídeo, spare)}}\nmodel: m"
    ),
    "an alias and a merge": lambda text: text.replace("vm: {", "vm: &vm {").replace(
        "  vídeo:\n", "  vídeo:\n    <<: *vm\n"
    ),
}


@pytest.mark.parametrize("respell", RESPELLINGS.values(), ids=RESPELLINGS)
def test_other_spellings_give_the_same_result(respell, tmp_path):
    (tmp_path / "study.yaml").write_bytes(respell(CLEAN).encode())
    steady = steady_state(load_model(tmp_path / "study.yaml"))
    assert steady.unavailability == approx(steady_state(model_of(CLEAN)).unavailability, rel=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_other_encodings_give_the_same_model(encoding, tmp_path):
    (tmp_path / "study.yaml").write_bytes(CLEAN.encode(encoding))
    model = load_model(tmp_path / "study.yaml")
    assert (model.name, model.parameters) == ("serviço", model_of(CLEAN).parameters)


def test_a_stray_byte_is_named_by_its_line(tmp_path):
    (tmp_path / "study.yaml").write_bytes(CLEAN.encode().replace(b"fix: ", b"fix: \xe9"))
    with pytest.raises(InputError, match=r"study\.yaml:3: this is not utf-8"):
        load_model(tmp_path / "study.yaml")


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("    mttr: fix", "    mtr: fix", 8, "unknown key 'mtr' in components.vídeo; did you mean 'mttr'?"),
        ("    mttr: fix", "    mttf: fix", 8, "'mttf' is already given on line 7"),
        ("    mttr: fix", "    MTTF: fix", 8, "'MTTF' and 'mttf' are the same key"),
        ("    mttr: fix", "    mttr:", 8, "the value is missing"),
        ("    mttr: fix", "    mttr: fixx", 8, "'fixx' is not defined; did you mean 'fix'?"),
        ("    mttr: fix", "    mttr: 2 / h", 8, "this is a rate"),
        ("    mttr: fix", "    mttr: fix - 1h", 8, "must be a time above 0, but is -0.5"),
        ("    mttr: fix", "    mttr: 0 / 0", 8, "must be a time above 0, but is nan"),
        ("    mttr: fix", "    mttr: 2 * d", 8, "'d' is not defined"),
        ("    mttr: fix", "    mttr: true", 8, "expected a number"),
        ("    mttr: fix", "    mttr: {weibull: {shape: 1}}", 8, "a named law goes under"),
        ("    mttr: fix", "    repair: {weibul: {shape: 1}}", 8, "did you mean 'weibull'?"),
        ("    mttr: fix", "    repair: {weibull: {shape: 1}}", 8, "give one of scale, mean"),
        ("    mttr: fix", "    repair: {empirical: [1,5, 2,5]}", 8, "write decimals with a point"),
        ("    mttr: fix", "   mttr: fix", 8, "indentation"),
        ("    mttr: fix", "\tmttr: fix", 8, "tabs and spaces are mixed"),
        ("mttr: 69s", "mttr:69s", 5, "a space is missing after `mttr:`"),
        ("2880h", "2,880 h", 5, "2,880 is ambiguous: write 2880 or 2.880"),
        ("2880h, mttr: 69s", "2.880 h, mttr: 0,5", 5, "2.880 is ambiguous in a file with decimal commas"),
        ("30min", "30m", 3, "'m' is not a unit of time"),
        ("30min", "vídeo.mttr", 3, "depends on itself: vídeo.mttr -> fix -> vídeo.mttr"),
        ("30min", "spare.availability", 3, "depends on itself"),
        ("30min", "__import__('os')", 3, "is not a function"),
        ("30min", "", 3, "give --set fix=VALUE"),
        ("runs_on: vm", "runs_on: VM", 9, "'VM' is not a component; did you mean 'vm'?"),
        ("69s}", "69s, runs_on: vídeo}", 5, "runs on itself: vm -> vídeo -> vm"),
        ("mttf: 2880h, mttr: 69s", "availability: 0.99", 9, "needs an `mttf` for this"),
        ("69s}", "69s, crew: team}", 5, "there is no crew 'team'"),
        ("69s}", "69s}\n  disk: {availability: 99.9}", 6, "must be from 0 to 1"),
        ("69s}", "69s", 5, "a bracket is not closed"),
        ("mode: cold", "mode: warm", 10, "has an `idle_mttf`"),
        ("or spare", "", 10, "never counts on this spare"),
        ("or spare", "or spare or vn", 11, "'vn' is not a component or a sub-model"),
        ("or spare", "spare", 11, "an operator such as `and` or `*` is missing"),
        ("or spare", "+ spare", 11, "not with arithmetic"),
        ("or spare", "or atleast(3, vm, spare)", 11, "only 2 to choose from"),
        (
            "or spare",
            "or spare or a\nmodels: {a: {rbd: b}, b: {rbd: a or vm}}",
            12,
            "contains itself: a -> b -> a",
        ),
        ("model: vídeo or spare", "", 1, "'model' is missing"),
        ("name: serviço", "version: 2\nnovelty: 1", 1, "needs a newer ninelab"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, line, message):
    assert old in CLEAN
    with pytest.raises(InputError) as refusal:
        model_of(CLEAN.replace(old, new))
    assert message in refusal.value.cause
    assert (refusal.value.file, refusal.value.line) == ("study.yaml", line)


def test_bare_numbers_rates_and_units_under_another_time_unit():
    model = model_of("""
        time_unit: d
        parameters: {x: 30min, per_day: 0.5, per_hour: 0.25 / h}
        components: {a: {mttf: 1 / per_day, mttr: x}, b: {mttf: 1 / per_hour, mttr: 2}}
        models:
          c:
            ctmc:
              up: [ok]
              transitions: [{from: ok, to: out, rate: per_day}, {from: out, to: ok, rate: 1 / x}]
        model: c
    """)
    assert [law.mean for name in "ab" for _, law in model.components[name].laws()] == approx([48, 0.5, 4, 48])
    steady = steady_state(model)
    assert (steady.mean_uptime_h, steady.mean_downtime_h) == approx((48, 0.5))
    assert (model.parameters["x"], model.wall_time_s("2 * x"), model.time_h(1)) == approx((1 / 48, 3600, 24))
    assert model.with_values(model.parameters).components == model.components


def test_setting_a_mean_keeps_the_shape_of_its_law():
    text = (
        "components: {a: {failure: {weibull: {shape: 2, scale: 5}}, repair: {empirical: [1, 3]}}}\nmodel: a"
    )
    part = model_of(text, **{"a.MTTF": "2d", "a.mttr": "a.mttf / 12"}).components["a"]
    assert (part.failure.shape, part.failure.mean, part.repair.values) == (2, approx(48), approx((2, 6)))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"fx": "1"}, "did you mean 'fix'?"),
        ({"fix": "fix * 2"}, "depends on itself"),
        ({"vm.mttf": -1}, "above 0"),
    ],
)
def test_a_wrong_setting_is_refused(setting, message):
    with pytest.raises(InputError, match=re.escape(message)):
        model_of(CLEAN, **setting)


def test_secrets_reach_neither_the_model_nor_a_message():
    lab = (
        CLEAN.replace("69s}", "69s, inject: {pdu: {community: hunter2}}}")
        + "hosts: {a: {password: hunter2}}\n"
    )
    assert b"hunter2" not in pickle.dumps(model_of(lab))
    for broken in ("hunter2: x", "[hunter2", "'hunter2", "*hunter2", "!hunter2 x", "@hunter2", '"\\hunter2"'):
        with pytest.raises(InputError) as refusal:
            model_of(lab.replace("password: hunter2", f"password: {broken}"))
        assert "hunter2" not in str(refusal.value)
    assert parse_document("pin: 0123").data == {"pin": "0123"}


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40)),
        "a: " + "[" * 100_000,
        CLEAN.replace("30min", "-" * 5000 + "1"),
        CLEAN.replace("30min", "1" + "^1" * 5000),
        CLEAN.replace("69s}", "69s}\n  a: {mttf: 1, count: 1e5}\n  b: {mttf: 1, count: 1e5}"),
    ],
    ids=["aliases", "brackets", "signs", "powers", "copies"],
)
def test_what_is_beyond_a_limit_is_refused(text):
    with pytest.raises(InputError, match="the limit of"):
        model_of(text)


PIECES = [
    *"{}[](),:-#&*!|>'\"`%@?.=<^/\\\n\t\x00\x85 ",
    *[
        "0",
        "-1",
        "1e999",
        "1e-320",
        "never",
        "null",
        "true",
        "vm",
        "fix",
        ": ",
        "- ",
        "\n  ",
        "<<: ",
        "&a ",
        "*a",
    ],
    *[
        " and ",
        "not ",
        "atleast(",
        "count: 0, ",
        "---\n",
        "%YAML 9.9\n",
        "vm.mttf",
        "vm.availability",
        "{}",
        "[]",
    ],
]


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.5:
            start = rng.randrange(len(text))
            end = start + rng.choice([0, 0, 1, 4])
        else:
            start, end = rng.choice(list(re.finditer(r"[\w.]+", text))).span()
        text = text[:start] + rng.choice(PIECES) + text[end:]
    return text


def test_a_damaged_file_gives_a_model_or_a_message():
    rng, solved = random.Random(0), 0
    for _ in range(1000):
        try:
            steady = steady_state(model_of(mutated(rng, CLEAN)))
        except (InputError, SolverError):
            continue
        assert 0 <= steady.availability <= 1
        solved += 1
    assert 10 < solved < 900


def test_every_key_has_a_description():
    schema = ModelFile.model_json_schema()
    for owner in (schema, *schema["$defs"].values()):
        assert [key for key, field in owner["properties"].items() if "description" not in field] == []


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 - 2 - 3", -4),
        ("8 / 2 / 2 * 3", 6),
        ("-2^2 + 2 ** 3 ^ 0", -2),
        ("min(1,5) + 0,5", 1.5),
        ("if(not 1 < 2 or 3 >= 3 and true, 7, 8)", 7),
        ("(1 < 2) + (2 = 2)", 2),
        ("1.520.000,5", 1_520_000.5),
        ("1y / 1d", 365),
        ("99.5%", 0.995),
    ],
)
def test_arithmetic(expression, value):
    assert model_of(CLEAN).evaluate(expression) == approx(value)


@pytest.mark.parametrize("seconds", [0, 0.02, 59, 4000, 3e5, 1e9])
def test_a_printed_duration_reads_back(seconds):
    assert parse_time_h(format_duration(seconds)) * 3600 == approx(seconds, rel=5e-3)
