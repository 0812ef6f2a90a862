"""Files as people save them, through `oteg evaluate`. tests/files/cases.tsv has each outcome."""

import bz2
import csv
import gzip
import io
import json
import lzma
import os
import re
import shlex
import subprocess
import tarfile
import zipfile

import pytest

from harness import BIN, ENVIRONMENT, ROOT, run

FILES = ROOT / "tests" / "files"
CASES = [case | {"folder": table.parent} for table in sorted(FILES.glob("**/cases.tsv"))
         for case in csv.DictReader(table.read_text().splitlines(), delimiter="\t",
                                    quoting=csv.QUOTE_NONE)]
TABLE = (FILES / "twin.csv").read_bytes()


def evaluate(path, *flags, wrapper=(), **options):
    return subprocess.run([*wrapper, BIN / "oteg", "evaluate", path, *flags], capture_output=True,
                          env=ENVIRONMENT | options.pop("env", {}), timeout=120, **options)


def predictions(path, *flags, **options):
    result = evaluate(path, *flags, "--predictions", "-", "--json", **options)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()[:-1]


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as archive:
        entry = tarfile.TarInfo("ratings.csv")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_is_read_as_its_twin_or_refused_with_its_cause(case):
    path, flags = case["folder"] / case["file"], shlex.split(case["flags"])
    kind, rest = case["expect"].split(":", 1)
    twin, _, pattern = rest.partition(":") if kind.startswith("same") else ("", "", rest)
    result = evaluate(path, *flags)
    if twin and (result.returncode == 0 or not pattern):
        assert predictions(path, *flags) == predictions(case["folder"] / twin, *flags) != []
    else:
        said = (result.stdout + result.stderr).decode().replace(str(path), "")
        assert result.returncode == (0 if kind == "shows" else 1), said
        assert re.search(pattern, said, re.IGNORECASE), said


@pytest.mark.parametrize("packed", [
    gzip.compress(TABLE[:500]) + bytes(7) + gzip.compress(TABLE[500:]) + bytes(100_000),
    bz2.compress(TABLE[:500]) + bz2.compress(TABLE[500:]),
    lzma.compress(tarred(TABLE)),
    tarred(gzip.compress(TABLE)),
    zipped({"é/": "", "é/README.md": "x", "é/r.csv": TABLE, "__MACOSX/é/._r.csv": "x"}),
    zipped({"license_sales.csv": TABLE, "LICENSE": "x"}),
], ids=["gzip", "bzip2", "tar.xz", "gzip in tar", "zip", "zip of licence sales"])
def test_what_is_packed_is_read_from_a_file_or_a_pipe(packed, tmp_path):
    (tmp_path / "packed").write_bytes(packed)
    expected = predictions(FILES / "twin.csv")
    assert predictions(tmp_path / "packed") == predictions("-", input=packed) == expected


@pytest.mark.parametrize("name", ["ratings.csv.bz2", "ratings.csv.xz", "ratings.csv.zst",
                                  "ratings.tar.gz", "ratings.zip"])
def test_a_damaged_archive_is_refused(name):
    packed = (FILES / name).read_bytes()
    middle = len(packed) // 2
    for damaged in packed[:middle], packed[:middle] + b"\x55" + packed[middle + 1:]:
        result = evaluate("-", input=damaged)
        assert result.returncode == 1 and re.search(b"unpacked|gzip data", result.stderr)


@pytest.mark.parametrize("content, cause", [
    (zipped({"a.csv": TABLE, "b.csv": TABLE}), 'several files, such as "a.csv" and "b.csv"'),
    (zipped({}), "empty"), (b"PAR1\x15\x04", "Parquet"), (b"\xD0\xCF\x11\xE0", "Excel"),
    (bytes(range(256)) + bytes(5) + b"\0\0\x01" * 9, "not text"),
], ids=["several", "empty", "parquet", "xls", "binary"])
def test_another_kind_of_file_is_named(content, cause):
    result = evaluate("-", input=content)
    assert result.returncode == 1 and cause in result.stderr.decode()


@pytest.mark.parametrize("head, filler, cause", [
    (b"", b"a", "over 1 MiB"), (b'{"user": "', b"a", "over 1 MiB"), (TABLE, b"\n", "inflates"),
    (TABLE + b'1,"', b"\n", "quote"), (tarred(TABLE), b"\0", "inflates"), (b"", b"\0", "not text"),
], ids=["line", "json", "blank lines", "quote", "tar", "zeros"])
def test_what_inflates_without_end_is_refused(head, filler, cause):
    """64 GiB, were it all unpacked."""
    bomb = bz2.compress(head + filler * 100) + bz2.compress(filler * (8 << 20)) * 8192
    result = evaluate("-", input=bomb, wrapper=["prlimit", "--cpu=60"])
    assert result.returncode == 1 and cause in result.stderr.decode()


def test_archives_nest_only_so_deep():
    packed = TABLE
    for _ in range(6):
        packed = zipped({"inner": packed})
    assert b"nested" in evaluate("-", input=packed).stderr


def test_a_pipe_is_spooled_in_tmpdir(tmp_path):
    flags = "--engine", "exact"
    assert predictions("-", *flags, input=TABLE, env={"TMPDIR": str(tmp_path)})
    assert os.listdir(tmp_path) == []
    absent = evaluate("-", *flags, input=TABLE, env={"TMPDIR": str(tmp_path / "absent")})
    assert absent.returncode == 1 and b"absent (TMPDIR" in absent.stderr


def test_a_dry_run_shows_the_first_rows_and_needs_no_server():
    flags = [FILES / "clicks-event-type.csv", "--loss", "ranking", "--clock", "week:7",
             "--time-zone", "Europe/Paris", "--weights", "view=1,Cart=3,*=skip", "--dry-run"]
    rows = json.loads(run("oteg", "evaluate", *flags, "--json").stdout)["rows"]
    assert len(rows) == 10 and rows[0] == {
        "line": 2, "user": "166", "item": "2081", "slice": "2024-03-01T05:00:00+01:00", "value": 3,
        "time": "2024-03-01T05:00:00+01:00", "type": "cart"}
    assert "2024-03-01T05:00" in run("oteg", "load", "m", "--create", *flags).stdout
    run("oteg", "evaluate", FILES / "twin.csv", "--weights", "view", code=2)
