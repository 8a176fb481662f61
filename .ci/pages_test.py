"""The live page and the report of a replay, in a browser. `.ci/pages` runs this."""

import json
import os
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from pages_browser import PATIENCE_SECONDS, Browser

GRANTD = os.environ["GRANTD"]
HOSTILE = "<img src=x onerror=alert(1)>\"'&amp;<!--"
KINDS = ["whole", "fragment", "overhead", "wasted", "idle", "fixed"]
OVERFLOWS = "document.documentElement.scrollWidth > innerWidth"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


class PageTest(unittest.TestCase):
    browser: Browser

    @classmethod
    def setUpClass(cls) -> None:
        cls.browser = Browser(os.environ["CHROMEDRIVER"])
        cls.addClassCleanup(cls.browser.close)

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def settings(self, names: list[str], more: str = "") -> list[str]:
        path = self.folder / "settings.toml"
        path.write_text("".join(f"[[channel]]\nname = {json.dumps(n)}\n{more}\n" for n in names))
        return ["--config", str(path)]


class LivePage(PageTest):
    def setUp(self) -> None:
        super().setUp()
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"

    def serve(self, *flags: str) -> subprocess.Popen[bytes]:
        addresses = ["--listen", "127.0.0.1:0", "--metrics-listen", f"127.0.0.1:{self.port}"]
        command = [GRANTD, "serve", "--log-level", "error", *addresses, *flags]
        daemon = self.enterContext(subprocess.Popen(command, stdout=subprocess.DEVNULL))
        self.addCleanup(daemon.kill)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while daemon.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return daemon
            time.sleep(0.05)
        self.fail("the daemon did not start")

    def wait_for_refresh(self) -> None:
        self.browser.evaluate("void (window.old = document.querySelector('h2'))")
        self.browser.wait_for("!window.old.isConnected")

    def test_the_demo_draws_its_flows_and_moves_on(self) -> None:
        self.serve("--demo")
        self.browser.open(self.url)
        for kind in ["whole", "fragment", "overhead", "fixed"]:
            self.browser.wait_for(f"document.querySelector('rect.{kind}') !== null")
        self.browser.wait_for("parseFloat(document.querySelector('dd').textContent) > 0")
        self.assertEqual(self.browser.texts(".legend li"), KINDS)
        before = self.browser.texts(".caption")
        self.wait_for_refresh()
        self.assertNotEqual(self.browser.texts(".caption"), before)
        self.assertEqual(self.browser.complaints(), [])

    def test_pause_holds_the_picture(self) -> None:
        self.serve()
        self.browser.open(self.url)
        self.browser.click("#pause")
        self.browser.evaluate("void (window.held = document.querySelector('h2'))")
        time.sleep(2.5)
        self.assertTrue(self.browser.evaluate("window.held.isConnected"))
        self.assertEqual(self.browser.texts("#status"), ["Paused"])
        self.browser.click("#pause")
        self.wait_for_refresh()

    def test_it_says_when_the_daemon_is_gone_and_finds_its_successor(self) -> None:
        daemon = self.serve(*self.settings(["first"]))
        self.browser.open(self.url)
        daemon.kill()
        daemon.wait()
        self.browser.wait_for("document.querySelector('#status').innerText.includes('No answer')")
        self.assertEqual(self.browser.texts("h2"), ["first"])
        self.serve(*self.settings(["second", "third"]))
        self.wait_for_refresh()
        self.assertEqual(self.browser.texts("#status, h2"), ["Live", "second", "third"])

    def test_names_stay_text(self) -> None:
        names = [HOSTILE, "</script></main>", "w" * 255]
        self.serve(*self.settings(names))
        self.browser.open(self.url, width=390)
        for _ in range(2):
            self.assertEqual(self.browser.texts("h2"), names)
            self.assertEqual(self.browser.texts("img"), [])
            self.assertFalse(self.browser.evaluate(OVERFLOWS))
            self.wait_for_refresh()
        self.assertEqual(self.browser.complaints(), [])

    def test_many_channels_keep_the_scroll_position_and_the_filter(self) -> None:
        self.serve(*self.settings([f"up{n}" for n in range(256)], 'map_interval = "20ms"'))
        self.browser.open(self.url)
        self.wait_for_refresh()
        section = "document.querySelectorAll('section')[200]"
        self.browser.evaluate(f"{section}.scrollIntoView()")
        self.wait_for_refresh()
        top = self.browser.evaluate(f"{section}.getBoundingClientRect().top")
        self.wait_for_refresh()
        self.assertEqual(self.browser.evaluate(f"{section}.getBoundingClientRect().top"), top)
        self.assertLess(abs(top), 400)
        self.browser.type("#filter", "UP25")
        self.wait_for_refresh()
        expected = ["up25", *(f"up{n}" for n in range(250, 256))]
        self.assertEqual(self.browser.texts("section:not([hidden]) h2"), expected)


class Report(PageTest):
    def report(self, *flags: str) -> str:
        path = self.folder / "report.html"
        command = [GRANTD, "replay", "--report", str(path), "--json", *flags]
        self.results = json.loads(subprocess.check_output(command))["results"]
        return path.as_uri()

    def test_it_shows_every_policy_and_loads_nothing(self) -> None:
        self.browser.open(self.report("--workload", "imix", "--count", "5000", "--sids", "9"))
        self.assertEqual(self.browser.texts("h3"), [result["policy"] for result in self.results])
        losses = [f"{result['loss']:.2%}" for result in self.results]
        self.assertEqual(self.browser.texts("#policies td:nth-child(2)"), losses)
        self.assertEqual(len(self.browser.texts(".waits circle")), 3 * len(self.results))
        self.assertEqual(self.browser.texts(".pairs tbody th"), [str(n) for n in range(1, 10)])
        self.assertEqual(self.browser.evaluate("performance.getEntriesByType('resource')"), [])
        self.assertEqual(self.browser.complaints(), [])

    def test_every_map_fills_its_row_at_any_width(self) -> None:
        url = self.report("--workload", "small", "--count", "20000", "--gaps", "60000,5000")
        shares = """[...document.querySelectorAll('.policy g')].map(row =>
            [...row.querySelectorAll('rect')].reduce((sum, run) => sum + run.getBBox().width, 0)
            / row.ownerSVGElement.clientWidth)"""
        for width in [390, 1280]:
            self.browser.open(url, width=width)
            self.assertEqual({round(share, 2) for share in self.browser.evaluate(shares)}, {1})
            self.assertFalse(self.browser.evaluate(OVERFLOWS))

    def test_colours_differ_from_each_other_and_the_paper_in_light_and_dark(self) -> None:
        url = self.report("--workload", "cable", "--count", "100")
        colours = """[document.body, ...document.querySelector('.legend').querySelectorAll('i')]
            .map(element => getComputedStyle(element).backgroundColor)"""
        papers = set()
        for scheme in ["light", "dark"]:
            self.browser.open(url, scheme=scheme)
            paper, *kinds = self.browser.evaluate(colours)
            self.assertEqual(len(set(kinds) - {paper, "rgba(0, 0, 0, 0)"}), len(KINDS))
            papers.add(paper)
        self.assertEqual(len(papers), 2)

    def test_names_stay_text(self) -> None:
        # The folder's end makes a closing tag.
        trace = self.folder / "<" / f"title>{HOSTILE}.csv"
        trace.parent.mkdir()
        trace.write_text("time,bytes\n0,100\n1,1500\n")
        self.browser.open(self.report(str(trace), *self.settings(["<img src=x>"])))
        self.assertEqual(self.browser.texts("head title, h1"), [f"grantd replay {trace}"] * 2)
        self.assertIn("<img src=x>", self.browser.texts("header")[0])
        self.assertEqual(self.browser.texts("img, script"), [])


if __name__ == "__main__":
    unittest.main()
