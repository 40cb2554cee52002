"""Random systems, each with a testbed whose true structure differs from the model's in one place."""

import itertools
import random
from dataclasses import dataclass

from ninelab._base.document import Document
from ninelab.models._load.load import build_model


@dataclass(frozen=True)
class Planted:
    data: dict
    kind: str
    components: tuple
    """What a finding must name: the cut set that the model lacks, or that the testbed lacks."""
    cuts: list
    true_cuts: list

    @property
    def model(self):
        return build_model(Document(self.data, "study.yaml"))

    @property
    def true_data(self):
        return self.data | {"model": " and ".join(f"({' or '.join(sorted(cut))})" for cut in self.true_cuts)}

    def with_guests(self, down):
        hosts = {name: part.get("runs_on") for name, part in self.data["components"].items()}
        return set(down) | {name for name, host in hosts.items() if host in down}

    def as_modelled(self, down):
        return not any(cut <= self.with_guests(down) for cut in self.cuts)

    def truly(self, down):
        return not any(cut <= self.with_guests(down) for cut in self.true_cuts)


def planted_system(seed):
    """Three to six components in a random diagram; in a third of the systems some run on a host."""
    rng = random.Random(seed)
    while True:
        names = list("abcdef"[: rng.randint(3, 6)])
        parts = {name: {"mttf": rng.uniform(6, 12), "mttr": rng.uniform(3, 6)} for name in names}
        data = {"time_unit": "s", "components": parts, "model": _diagram(rng, names)}
        model = build_model(Document(data, "study.yaml"))
        sets = [frozenset(some) for size in range(1, 7) for some in itertools.combinations(names, size)]
        cuts = _minimal([some for some in sets if not model.is_up(some)])
        if seed % 3 == 0:
            parts["host"] = {"mttf": 40, "mttr": 3}
            for name in rng.sample(names, 2):
                parts[name]["runs_on"] = "host"
        kind, size = [
            ("hidden_single_point_of_failure", 1),
            ("hidden_cut_set", 2),
            ("unknown_redundancy", 0),
        ][seed // 3 % 3]
        if size:
            choices = [some for some in sets if len(some) == size and not any(cut <= some for cut in cuts)]
        else:
            choices = [cut for cut in cuts if len(cut) < len(names)]
        if not choices:
            continue
        wrong = rng.choice(choices)
        if size:
            true_cuts = [*cuts, wrong]
        else:  # one more component must fail too
            true_cuts = [
                cut | {rng.choice(sorted(set(names) - cut))} if cut == wrong else cut for cut in cuts
            ]
        return Planted(data, kind, tuple(sorted(wrong)), cuts, true_cuts)


def _diagram(rng, names):
    if len(names) == 1:
        return names[0]
    if len(names) in (3, 4) and rng.random() < 0.3:
        return f"atleast(2, {', '.join(names)})"
    split = rng.randrange(1, len(names))
    return f"({_diagram(rng, names[:split])} {rng.choice(['and', 'or'])} {_diagram(rng, names[split:])})"


def _minimal(sets):
    return [some for some in sets if not any(other < some for other in sets)]
