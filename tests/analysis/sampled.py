"""Timelines and records made straight from numbers, with no harness."""

import numpy as np

from ninelab._base.document import parse_document
from ninelab.analysis import Prediction, Record, Timeline
from ninelab.models._load.load import build_model

STATES = {"up": 1, "down": 0, "gap": -1}


def spans(*pairs):
    """``spans(("up", 9), ("down", 1), ("gap", 2))``"""
    times = np.cumsum([0, *(length for _, length in pairs)], dtype=float)
    return Timeline.from_changes(times[:-1], [STATES[state] for state, _ in pairs], times[-1])


def alternating(up, down):
    times = np.cumsum(np.append(0, np.column_stack([up, down])))
    return Timeline.from_changes(times[:-1], np.tile([1, 0], len(up)), times[-1])


def exponential(cycles, up=9.0, down=1.0, seed=0):
    rng = np.random.default_rng(seed)
    return alternating(rng.exponential(up, cycles), rng.exponential(down, cycles))


def log(timeline, predicted=None, **fields):
    if isinstance(predicted, float):
        predicted = Prediction(predicted, 1 - predicted)
    return Record("test", timeline, prediction=predicted, **fields)


def model_of(text):
    return build_model(parse_document(text, "study.yaml"))
