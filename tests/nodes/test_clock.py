"""The actors are ordinary SimPy processes."""

from netsim.control.timing import Timing
from netsim.nodes.clock import Clock, Step
from netsim.nodes.small_cell import SmallCell
from tests.helpers import job_of


def test_a_process_may_wait_on_steps_timers_and_conditions():
    clock, seen = Clock(Timing(job_of().scenario)), []

    def actor():
        seen.append((yield clock.every(Step.DECIDE).next))
        yield clock.env.timeout(2.5 * clock.slot_ticks)
        seen.append((yield clock.every(Step.SELECT).next))
        seen.append((yield clock.every(Step.DECIDE).next))
        step, timer = clock.every(Step.SELECT).next, clock.env.timeout(5 * clock.slot_ticks)
        seen.append((yield step | timer)[step])
        yield clock.start_of(7)
        seen.append((yield clock.every(Step.REPORT).next))

    clock.env.run(clock.env.process(actor()))
    assert seen == [0, 3, 3, 4, 7]


def test_a_small_cell_that_first_waits_on_a_timer_joins_the_run_late(simulate, monkeypatch):
    def late(self, clock, run=SmallCell.run):
        yield clock.env.timeout(4.5 * clock.slot_ticks)
        yield from run(self, clock)

    monkeypatch.setattr(SmallCell, "run", late)
    rates = simulate({"coordination.scheme": "none", "run.slots": 9}).rates
    assert sorted(set(rates.slot[rates.tier == "small"])) == [5, 6, 7, 8]
