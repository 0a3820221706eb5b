import tomllib
from pathlib import Path

import numpy as np
import pytest

import netsim
from netsim.scenario.loading import load_scenario
from netsim.scenario.schema import Scenario
from netsim.scenario.writing import tables, template, to_toml

CLEAN = '# café\n[layout]\ngroups = 500\ndeployment = "edge"\n[coordination]\nscheme = "onoff"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[coordination]\ngama = 1", "unknown key 'coordination.gama'. Did you mean 'gamma'?"),
        ("gamma = 1", "It belongs under [coordination]"),
        ("[layot]", "Did you mean 'layout'?"),
        ("[layout]\nradius = 5", "Did you mean 'radius_m'?"),
        ('[run]\nslots = "many"', "'run.slots' can't be \"many\". Write a number"),
        ("[run]\nslots = 2.5", "Write a whole number"),
        ("[run]\nslots = true", "Write a number"),
        ("[coordination]\ngamma = nan", "'coordination.gamma' can't be nan. Write a finite number"),
        ("[macro]\nloading = 1", "It must be above 0 and below 1"),
        ("[macro]\nantennas = 5000", "at most 4,096"),
        ("[layout]\ngroups = 20001", "at most 20,000"),
        ("[layout]\ngroups = 10", "'layout.small_cells' is 50"),
        ("[layout]\nradius_m = 100", "leaves no annulus"),
        ('[layout]\nfile = "gone.csv"', "'layout.file': gone.csv: no such file"),
        ("[layout]\ncenter = [1, 2]", "Set 'layout.file'"),
        ('[coordination]\nscheme = "ofload"', "Did you mean 'offload'?"),
        ("[link]\ncsi_error = 0.1", 'Set link.fading = "rayleigh"'),
        ("[macro]\nnulled_cells = 1", "block_diagonal"),
        ('[output]\ntraces = ["streams"]', "rayleigh"),
        ("[control]\noutages = [{cell = 51, start_slot = 0, end_slot = 1}]", "one of the 50 small cells"),
        ("[control]\noutages = [{cell = 1, start_slot = 5, end_slot = 5}]", "is empty"),
        ("[control]\noutages = [{cell = 1}]", "'control.outages[0].start_slot' is missing"),
        ('[sweep.vary]\n"macro.antenas" = [1]', "Did you mean 'antennas'?"),
        ('[sweep.vary]\n"layout.groups" = [100, 20]', "at layout.groups = 20: 'layout.small_cells'"),
        ('[sweep.vary]\n"coordination.scheme" = ["onoff", "ON/OFF"]', "lists a value twice"),
        ('[sweep.vary]\n"run.drop" = [1, 2]', "Set 'sweep.drops'"),
        ('[sweep.vary]\n"run.slots" = 5', "a list of one or more values"),
        ("[run\nslots = 1", "not valid TOML"),
    ],
)
@pytest.mark.parametrize("command", [(), ("check",)])
def test_bad_input_exits_2_with_the_file_the_key_and_the_mend(cli, command, text, words):
    Path("bad.toml").write_text(text)
    status, out, err = cli(*command, "bad.toml")
    assert (status, out) == (2, "")
    assert err.startswith("error: bad.toml")
    assert words in err
    assert not Path("outputs").exists()


def test_a_missing_file_and_a_malformed_override(cli):
    assert cli("gone.toml")[::2] == (2, "error: gone.toml: no such file. Check the name and the folder.\n")
    assert "KEY=VALUE" in cli("gone.toml", "--set", "gamma")[2]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("onoff", "ON/OFF").replace("edge", "Cell-Edge").encode(),
        CLEAN.replace("500", "500.0").encode(),
    ],
)
def test_other_spellings_read_as_the_clean_form(content):
    Path("s.toml").write_bytes(content)
    assert to_toml(load_scenario("s.toml")[0]) == to_toml(Scenario(**tomllib.loads(CLEAN)))


def test_python_takes_dicts_scenarios_and_numpy_values():
    scenario = netsim.Scenario(run={"slots": np.int64(3)}, layout={"groups": 5, "small_cells": 1})
    assert netsim.run(scenario, {"macro.antennas": np.float64(8)}).slots == 3
    assert netsim.run({"run.slots": 2, "layout": {"groups": 5, "small_cells": 1}}).slots == 2
    with pytest.raises(netsim.ScenarioError, match="Did you mean 'slots'"):
        netsim.Scenario(run={"slot": 3, "slotz": 3})


@pytest.mark.parametrize("overrides", [{"run.seed": 7}, {"run": {"seed": 7}}])
def test_an_override_pins_a_varied_key(overrides):
    scenario, _ = load_scenario({"sweep": {"vary": {"run.seed": [1, 2], "run.slots": [3, 4]}}}, overrides)
    assert (scenario.run.seed, list(scenario.sweep.vary)) == (7, ["run.slots"])


def test_init_lists_every_key_at_its_default():
    assert Scenario(**tomllib.loads(template())) == Scenario()
    assert all(f"{key} = " in template() for _, fields in tables() for key in fields)


def test_the_stated_sizes_are_allowed(cli):
    Path("big.toml").write_text("layout.groups = 10000\nmacro.antennas = 2048")
    assert cli("check", "big.toml")[0] == 0


def test_keys_without_effect_and_invalid_ranges_are_noted(simulate, notes):
    simulate({"propagation": {"model": "3gpp", "exponent": 4, "carrier_ghz": 200}, "coordination.gamma": 2})
    for words in (
        "'propagation.exponent' has no effect",
        "'coordination.gamma' has no effect",
        "valid range",
    ):
        assert words in notes()
