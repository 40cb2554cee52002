"""The collector against services whose true times are known, on a virtual clock."""

import asyncio
import errno

import numpy as np
import pytest

from ninelab.analysis import Timeline
from ninelab.harness import ProbeFailed
from ninelab.harness._clock import now
from ninelab.harness._observe.collector import Collector
from ninelab.harness._probes.probe import Prober
from support.virtual_lab import run_virtually

INTERVAL = 0.02


class Service:
    """Down in each of the spans. It refuses then, or holds the request until the span ends."""

    def __init__(self, spans, hangs=False, takes=0.0, error=None):
        self.spans, self.hangs, self.takes = spans, hangs, takes
        self.error = error or ProbeFailed("down")
        self.asked = []

    async def check(self):
        self.asked.append(now())
        for start, end in self.spans:
            if start <= now() < end:
                if not self.hangs:
                    raise self.error
                await asyncio.sleep(end - now())
        await asyncio.sleep(self.takes)


def observe(services, seconds, timeout=0.5, stall=None):
    edges = []

    async def main():
        probers = [Prober(str(n), service, timeout) for n, service in enumerate(services)]
        collector = Collector(probers, INTERVAL, edges.append)
        task = asyncio.create_task(collector.run())
        if stall:
            loop = asyncio.get_running_loop()
            loop.call_later(stall[0], loop.stall, stall[1])
        await asyncio.sleep(seconds)
        task.cancel()
        return collector.known_until_s

    end = run_virtually(main())
    return Timeline.from_changes([edge.time_s for edge in edges], [edge.state for edge in edges], end)


@pytest.mark.parametrize("hangs", [False, True])
@pytest.mark.slow
def test_edges_are_within_half_an_interval_and_unbiased(hangs):
    true = np.cumsum(np.random.default_rng(1).uniform(0.6, 0.9, 300))
    timeline = observe([Service(true.reshape(-1, 2).tolist(), hangs, takes=0.002)], true[-1] + 1)
    errors = timeline.times_s[1:-1] - true
    assert np.abs(errors).max() <= INTERVAL / 2 + 1e-9
    assert abs(errors[0::2].mean()) < INTERVAL / 10
    assert abs(errors[1::2].mean()) < INTERVAL / 10
    assert timeline.unobserved_s == 0


def test_a_slow_probe_delays_neither_itself_nor_another():
    slow, quick = Service([], takes=0.4), Service([(1.005, 1.065)])
    timeline = observe([slow, quick], 3)
    assert np.diff(slow.asked) == pytest.approx(INTERVAL)
    assert np.diff(quick.asked) == pytest.approx(INTERVAL)
    assert timeline.times_s[1:3] == pytest.approx([1.01, 1.07])


def test_outages_of_two_probes_that_touch_or_overlap_are_one():
    timeline = observe([Service([(1.005, 2.005), (2.505, 3.505)]), Service([(2.005, 3.005)])], 4)
    assert timeline.states.tolist() == [1, 0, 1]
    assert timeline.downtime_s == pytest.approx(2.5)


def test_a_probe_that_cannot_be_run_is_neither_up_nor_down():
    timeline = observe([Service([(1.005, 2.005)], error=OSError(errno.EMFILE, "Too many open files"))], 3)
    assert (timeline.downtime_s, timeline.unobserved_s) == (0, pytest.approx(1))


def test_a_failing_probe_outweighs_one_that_cannot_be_run():
    blind = Service([(1.005, 2.005)], error=OSError(errno.EMFILE, "Too many open files"))
    timeline = observe([blind, Service([(1.505, 2.005)])], 3)
    assert (timeline.downtime_s, timeline.unobserved_s) == pytest.approx((0.5, 0.5))


def test_a_stall_is_unobserved_and_the_probes_that_it_ran_out_are_no_outage():
    class Exchange:
        async def check(self):
            for _ in range(5):
                await asyncio.sleep(0.01)

    timeline = observe([Exchange()], 6, stall=(1.005, 3))
    assert timeline.downtime_s == 0
    assert timeline.unobserved_s == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(("takes", "expected"), [(0.001, 500), (3, 10)])
def test_finer_probing_backs_off_from_a_slow_service(takes, expected):
    service = Service([], takes=takes)

    async def main():
        collector = Collector([Prober("slow", service, 5)], 1, lambda edge: None, finer_s=0.02)
        task = asyncio.create_task(collector.run())
        await asyncio.sleep(9.99)
        task.cancel()
        return collector.edge

    assert run_virtually(main()).state == 1
    assert len(service.asked) == expected


def test_requests_that_are_served_out_of_order_do_not_split_an_outage():
    class Unfair:
        async def check(self):
            if 1.95 < now() < 1.97 or 0.95 < now() < 0.97:  # held up, and so overtaken by the next two
                await asyncio.sleep(0.06)
            if 1.005 <= now() < 2.005:
                raise ProbeFailed("down")

    assert observe([Unfair()], 3).states.tolist() == [1, 0, 1]
