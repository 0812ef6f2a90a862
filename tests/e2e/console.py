"""The console in a browser, driven by the keyboard, and a proxy that can spoil its answers."""

import contextlib
import http.client
import http.server
import threading

from selenium.webdriver import ActionChains, Keys

from harness import ROOT, wait_for

FOCUSED = """
    const focused = document.activeElement;
    const label = focused.labels?.[0], group = focused.closest("fieldset")?.firstChild.textContent;
    const name = label ? [...label.childNodes].find((each) => each.nodeType === 3).data.trim()
        : focused.ariaLabel ?? (focused.matches("a, button, summary") ? focused.textContent : "");
    return group ? `${group}: ${name}` : name;
"""


class Console:
    def __init__(self, browser, host, width=390):
        self.browser, self.host = browser, host
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})

    def open(self, address=""):
        self.browser.get(f"http://{self.host}/#/{address}")
        return self

    def js(self, script):
        return self.browser.execute_script(script)

    @property
    def text(self):
        """With single spaces."""
        return " ".join(self.js("return document.body.innerText").split())

    def shows(self, *texts):
        with contextlib.suppress(AssertionError):
            wait_for(lambda: all(text in self.text for text in texts) and not self.js(
                "return document.querySelector('[aria-busy=true]')"), 30)
        for text in texts:
            assert text in self.text, self.text

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def tab_to(self, name):
        for _ in range(150):
            if self.js(FOCUSED) == name:
                return
            self.press(Keys.TAB)
        raise AssertionError(f"the keyboard does not reach {name}: {self.text}")

    def choose(self, name):
        self.tab_to(name)
        self.press(Keys.ENTER)

    def fill(self, name, *keys):
        self.tab_to(name)
        ActionChains(self.browser).key_down(Keys.CONTROL).send_keys("a").key_up(
            Keys.CONTROL).send_keys(Keys.BACKSPACE, *keys).perform()

    def faults(self):
        """What is cut off, and what axe finds serious."""
        self.js((ROOT / "node_modules/axe-core/axe.min.js").read_text() if not self.js(
            "return Boolean(window.axe)") else "")
        return self.browser.execute_async_script("""
            const outside = (inner, outer) => inner.left < outer.left || inner.right > outer.right;
            const parts = document.querySelectorAll("section, td, input, button, svg text");
            const cut = [...parts].filter(
                (each) => each.checkVisibility() && outside(each.getBoundingClientRect(),
                    (each.ownerSVGElement ?? each.parentNode.closest("section, body"))
                        .getBoundingClientRect())).map((each) => each.outerHTML.slice(0, 200));
            axe.run().then(({ violations }) => arguments[0]([...cut, ...violations
                .filter(({ impact }) => ["serious", "critical"].includes(impact))
                .map(({ id, nodes }) => `${id}: ${nodes[0].html}`)]));
        """)


class Proxy(http.server.ThreadingHTTPServer):
    """`spoil(body)` is called before each reply. It may wait, or return a status to send."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), Relay)
        self.target, self.host = target, f"127.0.0.1:{self.server_port}"
        self.spoil = lambda body: None
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class Relay(http.server.BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with contextlib.closing(http.client.HTTPConnection(self.server.target)) as connection:
            connection.request(self.command, self.path, body, self.headers)
            reply = connection.getresponse()
            content = reply.read()
        if status := self.server.spoil(body.decode()):
            return self.send_error(status)
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.getheader("Content-Type"))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = relay

    def log_message(self, *arguments):
        pass
