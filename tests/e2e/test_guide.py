"""The blocks of the README, the shop guide and the reference pages, run as they are written."""

import json
import os
import re
import subprocess
import sys

import numpy
import pytest

from harness import BIN, ENVIRONMENT, ROOT


def blocks_of(page):
    return re.findall(r"```(sh|python|text)\n(.*?)```", (ROOT / page).read_text(), re.S)


def script_of(blocks):
    return "".join(code if language == "sh" else f"{sys.executable} - <<'END'\n{code}END\n"
                   for language, code in blocks)


def output_of(script, server, scratch):
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=ROOT, capture_output=True, text=True,
        timeout=300, env=ENVIRONMENT | {
            "PATH": f"{BIN}:{os.environ['PATH']}", "OTEG_SERVER": server.address, "no_proxy": "*",
            "PYTHONPATH": str(ROOT / "client/python/src"), "TMPDIR": str(scratch)})
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_readme(start_server, tmp_path):
    server = start_server("--http-listen", "127.0.0.1:0")
    _, paper, commands, shown, request = (code for _, code in blocks_of("README.md"))
    paper = paper.replace("$PWD/build/bin", str(BIN)).replace("/tmp", str(tmp_path))
    assert float(output_of(paper, server, tmp_path).splitlines()[2].split()[0]) > 0
    faces = numpy.load(tmp_path / "psd.npy").transpose(2, 0, 1)
    assert faces.shape == (4, 22, 22) and numpy.linalg.eigvalsh(faces).min() > 0

    printed = output_of(commands, server, tmp_path)
    # The scores, and so the order of close ones, differ between kinds of CPU.
    offered = re.findall(r"^(\S+)\t\S+\tgoes with coffee-7", printed, re.M)
    assert len(offered) == 3 and shown.split()[0] in offered
    reply = output_of(request.replace("127.0.0.1:8080", server.http), server, tmp_path)
    assert [each["item"] for each in json.loads(reply)["items"][:3]] == offered


@pytest.mark.parametrize("page", ["ranking", "results", "rules", "catalogue", "models"])
def test_a_reference_page(page, local_server, tmp_path):
    export, _, build = (code for _, code in blocks_of("docs/shop.md")[:3])
    connect = f"import oteg\nshop = oteg.Client('{local_server.address}')\n"
    blocks = [(language, connect + code if language == "python" else code)
              for language, code in blocks_of(f"docs/{page}.md")]
    printed = output_of(f'{export}{build}cd "$data"\necho PAGE\n{script_of(blocks)}', local_server,
                        tmp_path)
    assert printed.split("PAGE\n")[1]


def test_the_shop_guide(local_server, tmp_path):
    script = script_of(blocks_of("docs/shop.md"))
    # Each command is printed before its output.
    printed = output_of('oteg() { echo "$ $*"; command oteg "$@"; }\n' + script, local_server,
                        tmp_path)

    def rows(command, separator="\t"):
        output = printed.split(f"$ {command}", 1)[1].split("\n$ ")[0]
        return [line.split(separator) for line in output.splitlines()[1:]]

    def listed(command):
        return [row[0] for row in rows(command)]

    def page(title):
        return re.search(rf"^{title}: (.*)$", printed, re.M)[1].split()

    def count(category, items):
        return sum(item.startswith(category) for item in items)

    assert len(page("home")) == 10 and count("coffee", page("home")) >= 6
    assert count("tea", page("stranger")) >= 4 and count("jam", page("like jam-5")) == 5
    teas = page("teas") + page("more teas")
    assert count("tea", set(teas)) == 16 and not any(tea.endswith("9") for tea in teas)
    assert re.search(r"coffee-\d+\t\S+\tgoes with", printed)
    assert re.search(r"since \S+ +1 +1 +10.00% +1 +4.50", printed) and "no winner yet" in printed
    assert local_server.client().get_model("shop").name == "shop-2"

    assert count("jam", listed("similar shop --basket")) == 5
    assert count("tea", listed("similar shop tea-2")) == 5
    for guest in ("cookie-41", "--recent"):
        assert count(("cheese", "soap"), listed(f"recommend shop {guest}")) == 5
    assert listed("user show shop ann") == ["ann", "  cheese-2"]
    exported = json.loads(listed("user export shop ann")[0])["history"]
    assert {type for each in exported for type in each.get("type_times", ())} == {"buy", "return"}
    assert listed("recommend shop ann --all-tags in:DE") == ["bread-1"]
    sale = rows("recommend shop visitor-7 --placement offers")
    assert (len(sale), sale[0][0], sale[0][2:]) == (
        6, "soap-9", ["pinned; boosted by 50", "Soap 9"])
    assert sum(item.endswith("9") for item, *_ in sale) == 4
    assert [each.name for each in local_server.client().list_placements("shop")] == ["offers"]
    header, *mail = rows("recommend-all", ",")
    assert header[:3] == ["user", "place", "item"]
    assert [row[:2] for row in mail] == [["visitor-7", place] for place in "123"]
    # Those who look at tea buy it, and so do those who look at jam.
    tastes = [int(user.split("-")[1]) % 6 for user in listed("audience")]
    assert tastes.count(0) >= 5 and tastes.count(0) + tastes.count(2) >= 19
