"""Compares every trace, bit for bit, with that of another commit: `python -m tests.regression.compare
HEAD~1`.

Run it before a commit that is meant to change no result. Columns that the other commit lacks are passed over.
"""

import argparse
import logging
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.regression.cases import case, tables_of

ROOT = Path(__file__).parents[2]


def checkout(revision, folder):
    """Puts that commit's package in a folder, if it is not there yet."""
    if not Path(folder, "netsim").exists():
        Path(folder).mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", revision, "netsim"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)


def results_in(folder, cases, with_epsilon):
    """From the package in that folder, which keeps them for the next comparison."""
    stored = Path(folder, f"{cases}-{with_epsilon}.pickle")
    code = (
        "import logging, pickle; from tests.regression.cases import *; logging.disable(); "
        f"pickle.dump([tables_of(case(n, {with_epsilon})) for n in range({cases})], open({stored.name!r}, "
        "'wb'))"
    )
    if not (stored.exists() and stored.stat().st_size):
        env = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
        subprocess.run([sys.executable, "-c", code], cwd=folder, env=env, check=True)
    return pickle.loads(stored.read_bytes())


def differences(now, then):
    """Categories are compared by their values, since their order is that in which they were first needed."""
    for name, table in then.items():
        as_text = dict.fromkeys(table.select_dtypes("category"), object)
        try:
            pd.testing.assert_frame_equal(
                now[name][table.columns].astype(as_text), table.astype(as_text), check_exact=True
            )
        except AssertionError as error:
            yield f"{name}: {' '.join(str(error).split()):.200}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--cases", type=int, default=220)
    parser.add_argument("--without-epsilon", action="store_true", help="for a commit of version 1.1")
    options = parser.parse_args()
    logging.disable()
    commit = subprocess.check_output(["git", "rev-parse", options.revision], cwd=ROOT, text=True).strip()
    folder, with_epsilon = Path(tempfile.gettempdir(), f"netsim-{commit}"), not options.without_epsilon
    checkout(commit, folder)
    failed = 0
    for number, then in enumerate(results_in(folder, options.cases, with_epsilon)):
        keys = case(number, with_epsilon)
        if found := list(differences(tables_of(keys), then)):
            failed += 1
            print(f"case {number}: {keys}", *found, sep="\n  ")
    print(f"{options.cases - failed} of {options.cases} cases are identical.")
    sys.exit(bool(failed))
