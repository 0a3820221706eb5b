"""The lease protocol by itself: a manager, two clients and a macro's pool, with no clock and no radio."""

import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.control import messages as m
from netsim.control.offload_client import OffloadClient
from netsim.control.offload_manager import OffloadManager
from netsim.control.schedules import ScheduleBuffer
from netsim.topology.association import FOREVER, Association, Lease

GROUP, WEAK, STRONG = 2, 1, 2  # the group that both cells ask for, and the cells
TIMING = types.SimpleNamespace(slots=FOREVER, lookahead=0, round_trip_slots=3, lease_slots=10)
CELLS = types.SimpleNamespace(macros=range(1), small_cells=range(1, 3), home_of=np.array([-1, 0, 1]))


class Protocol:
    """`delays(message, cell)` lists the slots that each copy of a message takes. A lost one has no copy."""

    def __init__(self, delays=lambda message, cell: [0], patience=None):
        self.association, self.delays = Association(np.zeros(3, int), CELLS), delays
        self.manager = OffloadManager(self.association, TIMING, self)
        self.clients = {
            cell: OffloadClient(
                cell, cell - 1, {GROUP: snr}, patience, TIMING, self.send_from_cell, lambda *_: None
            )
            for cell, snr in ((WEAK, 1.0), (STRONG, 5.0))
        }
        self.slot, self.in_pool, self.on_the_way, self.sent = 0, True, [], []
        self.from_macro, self.schedules = [], {cell: ScheduleBuffer() for cell in self.clients}

    def send_from_cell(self, message):
        self.carry(message, m.CONTROLLER, message.address.sender)

    def send_to_cells(self, messages):
        for message in messages:
            self.carry(message, message.address.receiver, message.address.receiver)

    def send_to_macro(self, message):
        self.in_pool = isinstance(message, m.OffloadRecall)
        if not self.in_pool:
            self.from_macro.append(m.OffloadRelease(m.Address(0, m.CONTROLLER, GROUP), message.slot))

    def carry(self, message, receiver, cell):
        self.sent.append((self.slot, message.kind, cell))
        self.on_the_way += [(self.slot + delay, receiver, message) for delay in self.delays(message, cell)]

    def inbox(self, receiver):
        due = [entry for entry in self.on_the_way if entry[1] == receiver and entry[0] <= self.slot]
        self.on_the_way = [entry for entry in self.on_the_way if entry not in due]
        return [message for *_, message in due]

    def run(self, slots, is_on=lambda cell: True):
        """Who holds the group in each slot, with the macro as cell 0."""
        holders = []
        for _ in range(slots):
            self.manager.read(self.slot, [], self.inbox(m.CONTROLLER))
            self.manager.review(self.slot)
            self.manager.read(self.slot, self.from_macro, [])
            self.from_macro = []
            schedule = m.Schedule(m.TO_EVERY_CELL, self.slot, (), (), {}, self.manager.answer(self.slot))
            holders.append([0] * self.in_pool)
            for cell, client in self.clients.items():
                self.carry(schedule, cell, cell)
                for message in self.inbox(cell):
                    (self.schedules[cell].inbox.append if isinstance(message, m.Schedule) else client.read)(
                        message
                    )
                self.schedules[cell].read(self.slot)
                client.update(self.slot, self.schedules[cell].lease_table)
                holders[-1] += [cell] * (GROUP in client.groups)
                client.count_turn(self.slot, client.groups[0], is_on(cell))
                self.send_from_cell(m.DecisionReport(m.Address(cell, m.CONTROLLER)))
            self.slot += 1
        return holders

    def slots_of(self, kind, cell):
        return [slot for slot, *what in self.sent if what == [kind, cell]]


def test_the_strongest_cell_gets_the_group_and_the_other_is_denied_once():
    protocol = Protocol()
    assert protocol.run(30) == [[0], *[[STRONG]] * 29]
    assert dict(protocol.association.leases) == {GROUP: Lease(GROUP, STRONG, 1)}
    assert protocol.slots_of("offload_deny", WEAK) == protocol.slots_of("offload_confirm", STRONG) == [1]


def test_a_lost_request_is_repeated_after_pauses_that_double():
    protocol = Protocol(lambda message, cell: [] if isinstance(message, m.OffloadRequest) else [0])
    assert protocol.run(60) == [[0]] * 60
    pauses = np.diff(protocol.slots_of("offload_request", STRONG)) - TIMING.round_trip_slots
    assert pauses.tolist() == [0, 1, 3, 7, 15]


def test_a_grant_is_repeated_until_it_is_confirmed():
    protocol = Protocol(
        lambda message, cell: [] if message.kind == "offload_confirm" and protocol.slot < 6 else [0]
    )
    protocol.run(30)
    assert protocol.slots_of("offload_grant", STRONG) == [1, 4, 7]


@pytest.mark.parametrize(("silent", "heir"), [({STRONG}, WEAK), ({STRONG, WEAK}, 0)])
def test_a_silent_cell_s_lease_runs_out_at_both_ends_in_the_same_slot(silent, heir):
    protocol = Protocol()
    protocol.run(5)
    protocol.delays = lambda message, cell: [] if cell in silent and message.address.sender == cell else [0]
    assert protocol.run(20) == [[STRONG]] * TIMING.lease_slots + [[heir]] * (20 - TIMING.lease_slots)


def test_a_cell_that_comes_back_gets_its_group_once_the_other_lease_has_ended():
    protocol = Protocol()
    protocol.run(5)
    protocol.delays = lambda message, cell: [] if cell == STRONG else [0]
    protocol.run(20)
    protocol.delays = lambda message, cell: [0]
    assert protocol.run(20) == [[WEAK]] * 11 + [[STRONG]] * 9


def test_a_group_whose_cell_is_always_off_goes_back_to_the_macro_for_good():
    protocol = Protocol(patience=3)
    holders = protocol.run(60, is_on=lambda cell: False)
    assert holders.count([STRONG]) == 6  # three turns of its own, between the home group's
    assert holders[10:] == [[0]] * 50


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.6, 0.9]), st.sampled_from([None, 2]))
def test_no_loss_repeat_or_overtaking_gives_a_group_two_holders(seed, loss, patience):
    rng = np.random.default_rng(seed)
    protocol = Protocol(lambda *_: rng.integers(15, size=rng.binomial(2, 1 - loss)).tolist(), patience)
    assert max(map(len, protocol.run(200, lambda cell: rng.random() < 0.6))) == 1
    protocol.delays = lambda message, cell: [0]
    assert protocol.run(90)[-1] in ([[STRONG], [0]] if patience else [[STRONG]])
