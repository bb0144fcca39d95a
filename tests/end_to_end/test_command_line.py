import contextlib
import csv
import json
import os
import pty
import re
import shlex
import subprocess

import pytest

import virtage
from tests.harness import PROGRAM, environment
from tests.reference import EXAMPLES

EXPORT = EXAMPLES / "work_orders.csv"


def run(folder, *arguments):
    env = {**environment(), "COLUMNS": "160"}
    return subprocess.run(
        [*PROGRAM, *arguments], cwd=folder, env=env, capture_output=True, text=True
    )


def analyze(folder, *arguments):
    return run(folder, "analyze", *arguments)


def test_an_export_becomes_a_table_and_a_report(tmp_path):
    done = analyze(
        tmp_path,
        EXPORT,
        *("--where", "Asset Type=Pump", "--model", "ara_inf", "--seed", "1"),
        "--by",
        "group",
        "--cm-cost",
        "4000",
        "--pm-cost",
        "600",
    )
    assert done.returncode == 0, done.stderr
    assert "P-101" in done.stdout
    assert "Do PM every" in (tmp_path / "report.html").read_text()


def test_the_guide_s_four_decisions_work_as_printed(tmp_path):
    guide = (EXAMPLES.parent / "docs" / "guide.md").read_text()
    section = guide.partition("## A manager's four decisions")[2].partition("\n## ")[0]
    (tmp_path / "examples").symlink_to(EXAMPLES)
    printed = []
    for block in re.findall(r"```sh\n(.*?)```", section, re.DOTALL):
        for line in block.replace("\\\n", "").splitlines():
            if line.startswith(".venv/bin/virtage"):
                done = run(tmp_path, *shlex.split(line)[1:])
                assert done.returncode == 0, done.stderr
                printed.append(done.stdout)
    assert "First in line for replacement: T03" in printed[0]
    assert "Ten more vans from April" in printed[1]
    assert next(csv.reader((tmp_path / "due.csv").open()))[:3] == ["system", "group", "action"]

    (tmp_path / "fleet.model").write_bytes((tmp_path / "fleet.model").read_bytes()[:-9])
    cut = run(tmp_path, "what-if", "fleet.model", "examples/fleet_scenarios.json")
    assert (cut.returncode, "no whole model" in cut.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "mend"),
    [(["--table", "dew"], "due"), (["--csv", "a", "--workbook", "a"], "own name")],
)
def test_bad_outputs_are_refused_before_the_work(tmp_path, flags, mend):
    done = run(tmp_path, "plan", str(EXAMPLES / "work_orders.csv"), *flags)
    assert (done.returncode, mend in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_the_components_commands_work_as_printed(tmp_path):
    page = (EXAMPLES.parent / "docs" / "components.md").read_text()
    (tmp_path / "examples").symlink_to(EXAMPLES)
    for line in re.findall(r"(?m)^\.venv/bin/virtage (.*)", page):
        done = run(tmp_path, *shlex.split(line))
        assert done.returncode == 0, done.stderr
    # The belts' true best age is about scale * (cp / ((shape - 1) * (cf - cp)))^(1 / shape).
    age = re.search(r"Changing out Belt at ([\d,]+) hours", done.stdout)[1].replace(",", "")
    assert int(age) == pytest.approx(3_200 * (180 / (2 * 1_320)) ** (1 / 3), rel=0.2)
    assert "Wheel bearing=" in (tmp_path / "rules.txt").read_text()
    assert len((tmp_path / "parts.csv").read_text().splitlines()) == 9


def test_a_refusal_is_one_plain_line(tmp_path):
    (tmp_path / "orders.csv").write_text("Name,Colour\nFan,red\n")
    done = analyze(tmp_path, "orders.csv")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "no column holds dates" in done.stderr


def test_a_terminal_is_asked_and_told_the_flags_that_repeat_its_answers(tmp_path):
    rows = "".join(f"A,2023-01-{day:02},Z{day % 3}\n" for day in range(1, 29, 4))
    (tmp_path / "orders.csv").write_text(f"Asset,Date,Order Type\n{rows}")
    refused = run(tmp_path, "import", "orders.csv")
    assert refused.returncode == 2
    assert '1. "Z1": 3 row(s) would be failures' in refused.stderr

    ours, theirs = pty.openpty()
    os.write(ours, b"7\n1, 3\n2\nZ2\n")
    command = [*PROGRAM, "import", "orders.csv"]
    asked = subprocess.run(
        command,
        cwd=tmp_path,
        stdin=theirs,
        stderr=theirs,
        stdout=subprocess.PIPE,
        text=True,
        timeout=60,
    )
    os.close(theirs)
    said = b""
    with contextlib.suppress(OSError):
        while part := os.read(ours, 10_000):
            said += part
    os.close(ours)
    assert asked.stdout.startswith("1 asset(s), 5 failures and 2 PM")
    flags = shlex.split(said.decode().partition("add: ")[2])
    assert run(tmp_path, "import", "orders.csv", *flags).stdout == asked.stdout


def test_names_do_not_become_markup_or_terminal_codes(tmp_path):
    (tmp_path / "tidy.csv").write_text("system,time\n[bold]x\x1b[31m,5\n")
    done = analyze(tmp_path, "tidy.csv")
    assert "[bold]x" in done.stdout
    assert "\x1b" not in done.stdout


def test_an_export_becomes_a_plan_that_fits_a_terminal(tmp_path):
    done = run(
        tmp_path, "plan", EXPORT, "--seed", "1", "--csv", "plan.csv", "--workbook", "plan.xlsx"
    )
    assert done.returncode == 0, done.stderr
    assert "1. Shorten the PM interval" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert {each.name for each in tmp_path.iterdir()} == {"plan.csv", "plan.xlsx", "report.html"}


def test_json_is_all_that_is_printed_and_import_options_apply(tmp_path):
    done = run(
        tmp_path, "plan", EXPORT, "--where", "Asset Type=Filler", "--until", "2022-12-31", "--json"
    )
    plan = json.loads(done.stdout)
    assert (plan["as_of"], len(plan["systems"])) == ("2022-12-31", 4)


def test_the_tidy_form_reads_back_as_the_same_histories(tmp_path):
    done = run(tmp_path, "import", EXPORT, "--output", "tidy.csv", "--skipped", "skipped.csv")
    assert "Downtime Hours" in done.stdout
    # The tidy form marks the assets that were new, and leaves the rest unmarked.
    again, first = (
        [{**each, "new": bool(each.get("new"))} for each in virtage.read(path)["systems"]]
        for path in (tmp_path / "tidy.csv", EXPORT)
    )
    assert again == first
    assert "cancelled" in (tmp_path / "skipped.csv").read_text()


def test_an_export_is_never_overwritten(tmp_path):
    (tmp_path / "tidy.csv").write_text("system,time\na,5\n")
    assert run(tmp_path, "import", "tidy.csv", "--output", "tidy.csv").returncode == 2
    assert (tmp_path / "tidy.csv").read_text() == "system,time\na,5\n"


def test_the_long_range_study_is_written_as_csv(tmp_path):
    options = (
        "--by fleet --count all --model hpp --model nhpp --period 365 --horizon 1095 --csv "
        "years.csv --cm-cost 5 --discount 0.05"
    )
    done = analyze(tmp_path, EXPORT, "--where", "Asset Type=Pump", *options.split())
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader((tmp_path / "years.csv").read_text("utf-8-sig").splitlines()))
    years = [row for row in rows if row["scope"] == "plant" and "HPP)" in row["model"]]
    assert len(years) == 6
    assert all(0 < float(row["cost"]) < 5 * float(row["events"]) for row in years)


@pytest.mark.parametrize(
    "arguments", [["plan"], ["plan", "--json"], ["analyze", "--model", "hpp"], ["import"]]
)
def test_a_reader_that_leaves_early_stops_nothing(tmp_path, arguments):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*PROGRAM, *arguments, EXPORT, "--where", "Asset Type=Filler", "--output", "out"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "out").stat().st_size > 1_000
