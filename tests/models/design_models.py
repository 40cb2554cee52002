"""Small models for the tests of design studies."""

from ninelab._base.document import Document, parse_document
from ninelab.models import load_model
from ninelab.models._load.load import build_model
from support import EXAMPLES


def example(name, **overrides):
    return load_model(
        EXAMPLES / f"{name}.yaml", {key.replace("__", "."): value for key, value in overrides.items()}
    )


def written(text):
    return build_model(parse_document(text, "study.yaml"))


def built(components, model, **more):
    return build_model(Document({"components": components, "model": model, **more}))


def simulate_briefly(monkeypatch):
    monkeypatch.setenv("NINELAB_WORKERS", "1")
    for limit in ("_EVENTS", "_LEAST_EVENTS"):
        monkeypatch.setattr(f"ninelab.models._simulation.hybrid.{limit}", 10_000)
    monkeypatch.setattr("ninelab.models._simulation.hybrid._PRECISION", 1.0)


def random_condition(rng, names):
    """A coherent up-condition that names each part, some of them twice."""
    blocks = [*names, *rng.choices(names, k=rng.randint(0, 2))]
    while len(blocks) > 1:
        rng.shuffle(blocks)
        size = rng.randint(2, min(3, len(blocks)))
        chosen, blocks = blocks[:size], blocks[size:]
        forms = [f"({' and '.join(chosen)})", f"({' or '.join(chosen)})", f"atleast(2, {', '.join(chosen)})"]
        blocks.append(rng.choice(forms))
    return blocks[0]


def random_hierarchy(rng):
    """Plain parts, a host with guests, a standby pair with a crew, a chain, a net and an equivalent block."""

    def life():
        return {"mttf": rng.uniform(5, 50), "mttr": rng.uniform(0.5, 5)}

    standby = {"for": "main", "mode": "warm", "idle_mttf": rng.uniform(50, 90), "switch": rng.uniform(0.1, 1)}
    components = {
        **{name: life() for name in ("a", "b", "host", "disk", "fed")},
        "guest": {**life(), "runs_on": "host"},
        "other": {**life(), "runs_on": "host"},
        "main": {**life(), "crew": "team", "detection": {"coverage": rng.uniform(0.5, 1), "delay": 2}},
        "spare": {**life(), "crew": "team", "standby": standby},
        "fixed": {"availability": rng.uniform(0.6, 0.99)},
        "array": {"mttf": "disks.mttf", "mttr": "disks.mttr"},
    }
    jumps = [("ok", "worn", "wear"), ("worn", "dead", "fed.mttf"), ("dead", "ok", "fed.mttr")]
    models = {
        "disks": {"rbd": "disk"},
        "chain": {
            "ctmc": {
                "up": ["ok", "worn"],
                "transitions": [{"from": a, "to": b, "mean": mean} for a, b, mean in jumps],
            }
        },
        "net": {
            "spn": {
                "places": {"on": 2, "off": 0},
                "transitions": {
                    "fail": {"mean": "2 * wear", "servers": "infinite", "in": {"on": 1}, "out": {"off": 1}},
                    "fix": {"rate": "pace", "in": {"off": 1}, "out": {"on": 1}},
                },
                "up": "on >= 1",
                "measures": {"waiting": "E(off)"},
            }
        },
    }
    names = ["a", "b", "guest", "other", "(main or spare)", "fixed", "array", "chain", "net"]
    parameters = {"wear": rng.uniform(5, 20), "pace": rng.uniform(0.2, 2)}
    return built(
        components, random_condition(rng, names), models=models, crews={"team": 1}, parameters=parameters
    )
