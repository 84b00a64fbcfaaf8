"""The heat wave example, run as its README says, against plain Python."""

import itertools
import os
import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from support import DATA, ROOT, intervals, needs_data

EXAMPLE = ROOT / "examples" / "heat-waves"


def expected_rows(readings):
    cells = [line.split() for line in readings.splitlines()]
    days = {date(*map(int, row[:3])).toordinal(): (float(row[4]), float(row[5])) for row in cells}
    hot = {day for day, (highest, _) in days.items() if highest >= 30}
    spells = [(first, last) for first, last in intervals(hot) if last - first >= 2]
    breaks = [(end, start) for (_, end), (start, _) in itertools.pairwise(spells) if start - end <= 3]
    waves = intervals(day for first, last in spells + breaks for day in range(first, last + 1))
    alerts = []
    for first, last in waves:
        if warm := [day for day in range(first, last + 1) if days[day][1] >= 22]:
            alerts.append((warm[0], last))
    # The readings must put every axiom to work.
    assert breaks and 0 < len(alerts) < len(waves) and set(alerts) - set(waves)
    found = [(first, ":InHeatWave", last) for first, last in waves] + [
        (first, ":OnAlert", last) for first, last in alerts
    ]
    return [[":town", state, *(str(date.fromordinal(day)) for day in (a, b))] for a, state, b in sorted(found)]


@pytest.mark.parametrize("readings", ["generated", pytest.param("real", marks=needs_data("weather"))])
def test_the_example(readings, tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "example")
    commands = re.search(r"```sh\n(.*?)```", (EXAMPLE / "README.md").read_text(), re.DOTALL)[1].splitlines()
    if readings == "real":
        shutil.copy(DATA / "weather" / "daily-1949-2010.tsv", folder / "readings.tsv")
        del commands[0]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        " && ".join(commands), shell=True, cwd=folder, env={**os.environ, "PATH": path}, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    header, _, *lines, _ = (line.split() for line in done.stdout.splitlines())
    assert header == ["place", "state", "validFrom", "validTo"]
    assert lines == expected_rows((folder / "readings.tsv").read_text())
