"""Studies in folders whose names mean something else in a URI."""

import os
from pathlib import Path, PureWindowsPath

import pytest

import netsim
from netsim.traces import journal
from netsim.traces.stores import FolderStore, read_manifest, write_manifest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("options", ["", "?nolock=1"])
@pytest.mark.parametrize(
    "name",
    [
        r"\\server\share\study\journal.sqlite",
        r"\\server\my share$\50% #1 é\journal.sqlite",
        r"\\?\UNC\server\share\journal.sqlite",
        r"\\?\C:\study\journal.sqlite",
        r"C:\a%20b\journal.sqlite",
    ],
)
def test_sqlite_gets_a_windows_path_as_it_is(name, options):
    """Here a backslash is a letter like any other, so the file's name shows what SQLite made of the URI."""
    journal._connect(PureWindowsPath(name), options, journal._TABLE).close()
    assert os.listdir() == [name]
    reader = journal._connect(PureWindowsPath(name), "?mode=ro", "select 1 from runs")
    with pytest.raises(journal.sqlite3.OperationalError, match="readonly"):
        reader.execute("delete from runs")
    reader.close()


@pytest.mark.parametrize("name", ["a?mode=ro", "a#b", "100%41 é"])
def test_a_study_is_written_and_its_journal_is_read_in_any_folder(simulate, performed, monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", lambda *_, **__: None)  # so that the journal stays
        whole = simulate({"sweep.drops": 2, "run.slots": 5}, out=name).results
    store = FolderStore(Path(name))
    write_manifest(store, **read_manifest(store) | {"complete": False})
    Path(name, "groups.parquet").unlink()
    assert netsim.load(name).results.equals(whole)
    assert len(whole) == 2


def test_a_result_moves_aside_on_another_drive(simulate, notes, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount '\\\\server\\share', start on mount 'C:'")

    simulate({"run.slots": 5}, out="result")
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", across_drives)
        simulate({"run.slots": 5}, out="result")
    assert f"now in {Path('result.1').resolve()}." in notes()
