"""The blocks of docs/shop.md, run as they are written."""

import os
import re
import subprocess
import sys

from harness import BIN, ENVIRONMENT, ROOT


def test_the_shop_guide(local_server, tmp_path):
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs/shop.md").read_text(), re.S)
    script = "".join(code if language == "sh" else f"{sys.executable} - <<'END'\n{code}END\n"
                     for language, code in blocks)
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=ROOT, capture_output=True, text=True,
        timeout=300, env=ENVIRONMENT | {
            "PATH": f"{BIN}:{os.environ['PATH']}", "OTEG_SERVER": local_server.address,
            "PYTHONPATH": str(ROOT / "client/python/src"), "TMPDIR": str(tmp_path)})
    assert result.returncode == 0, result.stdout + result.stderr

    def page(title):
        return re.search(rf"^{title}: (.*)$", result.stdout, re.M)[1].split()

    def count(category, items):
        return sum(item.startswith(category) for item in items)

    assert len(page("home")) == 10 and count("coffee", page("home")) >= 6
    assert count("tea", page("stranger")) >= 4 and count("jam", page("like jam-5")) == 5
    teas = page("teas") + page("more teas")
    assert count("tea", set(teas)) == 16 and not any(tea.endswith("9") for tea in teas)
    assert re.search(r"coffee-\d+\t\S+\tgoes with", result.stdout)
    assert local_server.client().get_model("shop").name == "shop-2"
