"""Files of tracks: their forms, their times, and their faults."""

import datetime
import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import netsim
from tests.helpers import checked_of, write_layout, write_scenario

GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="a test" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="10" lon="10"/><!-- <trkpt lat="0" lon="0"> -->
<trk><name>Bus</name>
<trkseg>
<trkpt lat="50.001" lon="8.001"><ele>high</ele><time>2024-05-17T08:00:00Z</time></trkpt>
<trkpt lat="50.002" lon="8.001"><time>2024-05-17T10:00:10+02:00</time></trkpt>
</trkseg><trkseg>
<trkpt lat="50.002" lon="8.002"><time>2024-05-17T08:00:20Z</time></trkpt>
<trkpt lat="50.002" lon="8.003"><time>2024-05-17T08:00:30.5Z</time></trkpt>
</trkseg></trk>
<trk><name>Bus</name><trkseg>
<trkpt lat="49.999" lon="8"><time>2024-05-17T08:00:05</time></trkpt>
<trkpt lat="49.999" lon="8"><time>2024-05-17T08:00:06</time></trkpt>
</trkseg></trk>
</gpx>
"""
CENTRED = {"layout.center": [50, 8], "run": {"slots": 400, "slot_ms": 100}}


def tracks_in(name, more=None):
    return checked_of({"mobility.file": name} | (more or {})).job.tracks


def timed(*times, heading="time"):
    write_layout([(200 + at, 0, time) for at, time in enumerate(times)], f"x_m,y_m,{heading}", "t.csv")
    return "t.csv"


@pytest.mark.parametrize(
    "content",
    [
        GPX.encode(),
        GPX.replace("UTF-8", "UTF-16").encode("utf-16"),
        gzip.compress(GPX.replace("1.1", "1.0").replace("1/1", "1/0").encode()),
        GPX.replace("</", "<#")
        .replace("<t", "<g:t")
        .replace("<gpx", "<g:gpx")
        .replace("<name", "<g:name")
        .replace("<ele", "<g:ele")
        .replace("<#", "</g:")
        .replace("xmlns=", "xmlns:g=")
        .encode(),
    ],
    ids=["plain", "utf-16", "version 1.0, packed", "with a prefix"],
)
def test_each_trk_of_gpx_is_a_track_with_gaps_between_its_segments(content):
    Path("a.gpx").write_bytes(content)
    bus, other = tracks_in("a.gpx", CENTRED)
    assert (bus.name, other.name) == ("Bus", "Bus (2)")
    assert (bus.path.time_s.tolist(), other.path.time_s.tolist()) == ([0, 10, 20, 30.5], [5, 6])
    assert bus.path.is_travelled.tolist() == [True, False, True, False]
    assert bus.path.place_m[0] == pytest.approx(71.7 + 111.2j, abs=0.1)


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", (100, 102.5, 160)),
        ("Time (ms)", (0, 2500, 60_000)),
        ("timestamp", (1715932800000, 1715932802500, 1715932860000)),
        ("time", ("2024-05-17T23:59:30Z", "2024-05-18T01:59:32.5+02:00", "2024-05-18 00:00:30")),
        ("time", ("2024/05/17 08:00:00", "2024/05/17 08:00:02.5", "2024/05/17 08:01:00 UTC")),
        ("time", ("01.05.2024 08:00:00", "01.05.2024 08:00:02.5", "01.05.2024 08:01:00")),
        ("time", ("17/05/2024 08:00:00", "17/05/2024 08:00:02.5", "17 May 2024 8:01 AM")),
        ("time", ("8:00:00", "8:00:02.5", "08:01:00")),
        ("time", ("23:59:30", "23:59:32.5", "00:00:30")),
        ("date,time", ("2024-05-17,23:59:30", "2024-05-17,23:59:32.5", "2024-05-18,00:00:30")),
        ("date", ("20240517080000", "2024-05-17T08:00:02.5", "20240517080100")),
    ],
)
def test_spellings_of_times(heading, times):
    (track,) = tracks_in(timed(*times, heading=heading))
    assert track.path.time_s.tolist() == pytest.approx([0, 2.5, 60])


def test_a_workbook_s_tracks_are_told_apart_by_name_sorted_and_rid_of_repeats():
    book, start = openpyxl.Workbook(), datetime.datetime(2024, 5, 17, 8)
    book.active.append(["Vehicle", "x_m", "y_m", "Timestamp", "demand_mbps"])
    for name, x_m, seconds, mbps in [
        ("b", 9, 4, None),
        ("a", 1, 3, 2),
        ("b", 5, 2, 7),
        ("b", 9, 4, 7),
        ("a", 0, 0, 2),
    ]:
        book.active.append([name, x_m, 0, start + datetime.timedelta(seconds=seconds), mbps])
    book.save("t.xlsx")
    tracks = tracks_in("t.xlsx", {"mobility.columns": {"name": "Vehicle"}})
    found = [
        (one.name, one.path.time_s.tolist(), one.path.place_m.tolist(), one.demand_mbps) for one in tracks
    ]
    assert found == [("b", [2, 4], [5, 9], 7), ("a", [0, 3], [0, 1], 2)]


@pytest.mark.parametrize(
    ("times", "heading", "words"),
    [
        ((0, "", 5), "time", ["line 3", "no time", "ISO 8601"]),
        ((0, 5, 5), "time", ["lines 3 and 4", "two places at one time", "'mobility.columns.name'"]),
        (("01/02/2024 8:00", "01/02/2024 8:01"), "time", ["line 2", "day or its month"]),
        (("2024-05-17T08:00", "soon", "2024-05-17T08:01"), "time", ["line 3", "is no time"]),
        ((0, 1, "8:00:00"), "time", ["line 4", "as the other times"]),
        (("24-05-17 08:00:00", "24-05-17 08:00:01"), "time", ["line 2", "its year"]),
        (("0,a", "1,"), "time,name", ["line 3", "names no track"]),
        (("0,a", "4,a", "2,b", "6,b"), "time,segment", ["lines 3 and 4", "overlap in time"]),
        ((0, 1), "when", ["line 1", "'mobility.columns.time'"]),
        (("0,1", "1,2"), "time,weight", ["line 3", "one value"]),
    ],
)
def test_a_bad_track_is_refused_with_its_line(cli, times, heading, words):
    status, _, error = cli(write_scenario({"mobility.file": timed(*times, heading=heading)}))
    assert status == 2
    assert [word for word in ["'mobility.file'", "t.csv", *words] if word not in error] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            GPX.replace("<time>2024-05-17T08:00:20Z</time>", ""),
            "line 9: point 3 of the track 'Bus' has no time",
        ),
        (GPX[:400], "can't be read as GPX"),
        ('<gpx version="1.1"><wpt lat="1" lon="1"/></gpx>', "no track points"),
    ],
)
def test_so_is_bad_gpx(text, words):
    Path("a.gpx").write_text(text)
    with pytest.raises(netsim.ScenarioError, match=words):
        tracks_in("a.gpx")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mobility.model": "line", "propagation.file": "g.csv"}, "have no places. Remove one"),
        ({"mobility.file": "t.csv", "propagation.spatial_consistency": False}, "spatial_consistency"),
        ({"output.traces": ["positions"]}, "needs movement"),
        ({"mobility.crs": "EPSG:32632"}, "Set 'mobility.file'"),
        ({"mobility.model": "waypoint", "run": {"slots": 10**9, "slot_ms": 1000}}, "legs"),
    ],
)
def test_what_can_t_move_is_refused(cli, keys, words):
    status, _, error = cli(write_scenario(keys))
    assert (status, words in error) == (2, True)


def test_notes_name_a_leg_that_is_too_fast_and_a_track_that_is_never_present():
    rows = [
        ("jet", 0, 200, 0),
        ("jet", 400, 200, 1),
        ("far", 900, 0, 0),
        ("far", 901, 0, 5),
        ("late", 9, 9, 50),
        ("late", 9, 9, 60),
    ]
    write_layout(rows, "name,x_m,y_m,time", "t.csv")
    notes = " ".join(checked_of({"mobility.file": "t.csv"}).notes)
    assert "faster than 500 km/h on its way to line 3" in notes
    assert "these tracks of 'mobility.file' are never present in this run: 'far', 'late'" in notes


@pytest.mark.slow
def test_hotspots_come_and_go_and_their_rates_are_over_their_presence(simulate):
    Path("a.gpx").write_text(GPX)
    keys = CENTRED | {
        "mobility.file": "a.gpx",
        "layout.isolated_users": 2,
        "run.start_s": 1,
        "run.warmup_slots": 20,
    }
    run = simulate(keys | {"output.traces": ["rates", "positions"]}, out="run")
    present = {42: [*range(90), *range(190, 295)], 43: [*range(40, 50)]}
    groups = run.groups.loc[42:]
    assert groups.name.tolist() == ["Bus", "Bus (2)"]
    assert groups.travelled_m.tolist() == pytest.approx([0.7 * 111.2 + 71.7, 0], abs=0.2)
    for group, slots in present.items():
        rows = run.rates[run.rates.group == group]
        assert set(rows.slot) <= set(slots)
        assert {slots[0]} <= set(run.positions.slot[run.positions.group == group]) <= set(slots)
        mean = rows.rate_bps_hz[rows.slot >= 20].sum() / np.sum(np.array(slots) >= 20)
        assert groups.mean_rate_bps_hz[group] == pytest.approx(mean)
    assert groups.served_slots[42] > 5
    assert run.handovers.empty
    assert netsim.run(run.folder / "scenario.toml").rates.equals(run.rates)

    files = simulate(keys | {"traffic": {"model": "ftp", "files_per_s": 30, "file_mb": 1e-4}}).files
    for group, slots in present.items():
        assert len(arrived_ms := files.arrived_ms[files.group == group]) > 2 * len(slots)
        assert set(arrived_ms // 100) <= set(slots)


def test_a_track_that_is_never_present_counts_in_no_metric(simulate):
    static, run = simulate(), simulate({"mobility.file": timed(0, 1), "run.start_s": 7})
    assert np.isnan(run.groups.mean_rate_bps_hz[40])
    assert run.rates.equals(static.rates)
    assert run.summary.items() >= static.summary.items()
    assert run.summary["interrupted_fraction"] is None


def test_a_column_that_may_tell_tracks_apart_is_not_ignored_in_silence():
    name = timed("0,a", "20,a", "10,b", "30,b", heading="time,Vehicle")
    (note,) = (text for text in checked_of({"mobility.file": name}).notes if "one track" in text)
    assert note.startswith("warning")
    assert len(tracks_in(timed("0,Bus 1", "9,Bus\xa0 1", heading="time,name"))) == 1


def test_the_jump_between_two_segments_is_no_distance(simulate):
    rows = [(200, 0, 0, 1), (210, 0, 0.1, 1), (-200, 0, 0.11, 2), (-210, 0, 0.3, 2)]
    write_layout(rows, "x_m,y_m,time,segment", "t.csv")
    run = simulate({"mobility.file": "t.csv", "run": {"slots": 20, "slot_ms": 20}})
    assert run.groups.travelled_m[40] == pytest.approx(20)
