"""The blocks of the README and of docs/shop.md, run as they are written."""

import json
import os
import re
import subprocess
import sys

from harness import BIN, ENVIRONMENT, ROOT


def blocks_of(page):
    return re.findall(r"```(sh|python|text)\n(.*?)```", (ROOT / page).read_text(), re.S)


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
    _, commands, shown, request = (code for _, code in blocks_of("README.md"))
    printed = output_of(commands.replace("$PWD/build/bin", str(BIN)), server, tmp_path)
    # The scores, and so the order of close ones, differ between kinds of CPU.
    offered = re.findall(r"^(\S+)\t\S+\tgoes with coffee-7", printed, re.M)
    assert len(offered) == 3 and shown.split()[0] in offered
    reply = output_of(request.replace("127.0.0.1:8080", server.http), server, tmp_path)
    assert [each["item"] for each in json.loads(reply)["items"][:3]] == offered


def test_the_shop_guide(local_server, tmp_path):
    script = "".join(code if language == "sh" else f"{sys.executable} - <<'END'\n{code}END\n"
                     for language, code in blocks_of("docs/shop.md"))
    printed = output_of(script, local_server, tmp_path)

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
