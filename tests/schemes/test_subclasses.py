"""`netsim.shipped` gives classes to start from."""

import pandas as pd
import pytest

import netsim
from netsim.errors import RunError
from tests.helpers import SCHEMES

KEYS = {"coordination": {"gamma": 0.1, "epsilon_1": 0.3, "blank_fraction": 0.5}, "run.slots": 50}


@pytest.mark.parametrize(
    ("key", "name"),
    [*(("coordination.scheme", name) for name in SCHEMES), ("macro.scheduler", "proportional_fair")],
)
@pytest.mark.slow
def test_a_subclass_that_changes_nothing_gives_the_shipped_results(simulate, key, name):
    class Plain(netsim.shipped(name)):
        pass

    class Extended(netsim.shipped(name)):
        def __init__(self, mine=1, **keys):
            super().__init__(**keys)

    expected = simulate(KEYS | {key: netsim.shipped(name)}, out="run")
    assert netsim.load("run").scenario.model_dump()[key.split(".")[0]][key.split(".")[1]] == name
    for own in (Plain, Extended):
        pd.testing.assert_frame_equal(simulate(KEYS | {key: own}).rates, expected.rates)


def test_a_subclass_of_tin_can_read_what_tin_itself_does_not_measure(simulate):
    class Watched(netsim.shipped("tin")):
        def decide(self, view):
            if view.granted:
                view.log(snr=view.snr)
            return super().decide(view)

    run = simulate({"coordination.scheme": Watched})
    assert run.log.value.tolist() == pytest.approx(run.rates.snr[run.rates.tier == "small"].tolist())


def test_a_faulty_constructor_is_told_how_to_extend_a_shipped_one(simulate):
    class WithoutSuper(netsim.shipped("onoff")):
        def __init__(self, **keys):
            pass

    class WithoutKeys(netsim.shipped("onoff")):
        def __init__(self):
            super().__init__()

    class Misspelt(netsim.shipped("onoff")):
        def decide(self, view):
            return self.epsilon_3

    mend = r"call super\(\).__init__\(\*\*keys\)"
    with pytest.raises(RunError, match=rf"epsilon_2.*{mend}"):
        simulate({"coordination.scheme": WithoutSuper})
    with pytest.raises(netsim.ScenarioError, match=rf"epsilon_1.*{mend}"):
        simulate({"coordination.scheme": WithoutKeys})
    with pytest.raises(RunError, match=r"epsilon_3' \(in decide, line \d+\)$"):
        simulate({"coordination.scheme": Misspelt})


@pytest.mark.parametrize(
    ("name", "words"),
    [("on_off", "Did you mean 'onoff'"), ([], "Choose from: none"), ("equal_airtime", "netsim.Scheduler")],
)
def test_another_name_is_refused(name, words):
    with pytest.raises(netsim.ScenarioError, match=words):
        netsim.shipped(name)
