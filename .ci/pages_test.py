"""The live page and the report of a replay, in a browser. `.ci/pages` runs this."""

import json
import os
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from pages_browser import ENTER, PATIENCE_SECONDS, TAB, Browser

GRANTD = os.environ["GRANTD"]
HOSTILE = "<img src=x onerror=alert(1)>\"'&amp;<!--"
KINDS = ["whole", "fragment", "overhead", "wasted", "idle", "fixed"]
MANUAL = 'clock = "manual"'
FOCUSED = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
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
        self.grpc = f"127.0.0.1:{free_port()}"

    def serve(self, *flags: str) -> subprocess.Popen[bytes]:
        addresses = ["--listen", self.grpc, "--metrics-listen", f"127.0.0.1:{self.port}"]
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

    def send(self, channel: str, rows: str) -> None:
        trace = self.folder / "trace.csv"
        trace.write_text("minislots,sid\n" + rows)
        command = [GRANTD, "send", str(trace), "--to", self.grpc, "--channel", channel]
        subprocess.run(command, check=True, capture_output=True)

    def wait_for_refresh(self) -> None:
        """A refresh removes what the daemon did not send."""
        self.browser.evaluate("void document.querySelector('main').setAttribute('data-old', '')")
        self.browser.wait_for("!document.querySelector('main').hasAttribute('data-old')")

    def wait_for_status(self, words: str) -> None:
        self.browser.wait_for(f"document.querySelector('#status').innerText.includes({words!r})")

    def shown_channels(self) -> list[str]:
        return self.browser.texts("#channels tbody tr:not([hidden]) th")

    def tab_to(self, text: str) -> None:
        for _ in range(40):
            self.browser.press(TAB)
            if self.browser.evaluate(FOCUSED) == text:
                return
        self.fail(f"the keyboard does not reach {text}")

    def test_the_demo_draws_its_flows_and_moves_on(self) -> None:
        self.serve("--demo")
        self.browser.open(self.url)
        for kind in ["whole", "fragment", "overhead", "fixed"]:
            self.browser.wait_for(f"document.querySelector('rect.{kind}') !== null")
        self.browser.wait_for("document.querySelectorAll('#flows tbody tr').length > 3")
        self.assertEqual(self.browser.texts(".legend li"), KINDS)
        before = self.browser.texts(".caption")
        self.wait_for_refresh()
        self.assertNotEqual(self.browser.texts(".caption"), before)
        self.assertEqual(self.browser.complaints(), [])

    def test_the_keyboard_leads_from_all_channels_to_one_flow(self) -> None:
        self.serve(*self.settings(["calm", "sore & more"], MANUAL))
        self.send("sore & more", "70000,12\n" + "40,5\n40,7\n" * 20)
        self.browser.open(self.url)
        self.assertEqual(self.shown_channels(), ["sore & more", "calm"])
        self.assertEqual(self.browser.texts("#channels th.bad"), ["sore & more"])
        self.tab_to("sore & more")
        self.wait_for_refresh()
        self.browser.press(ENTER)
        self.browser.wait_for("document.querySelector('#sid') !== null")
        self.assertEqual(
            self.browser.texts("#rejections tbody :is(th, td)"), ["too_large", "1", "1"]
        )
        self.tab_to("rejected")
        self.browser.press(ENTER)
        self.browser.wait_for("document.querySelector('#flows tbody th').innerText == '12'")

        self.tab_to("SID")
        self.browser.press(" ", "7")
        self.wait_for_refresh()
        self.browser.press(ENTER)
        self.browser.wait_for("document.querySelector('rect.picked') !== null")
        self.assertEqual(self.browser.texts("#flows tbody th"), ["7", "12", "5"])
        owners = {title.split(",")[0] for title in self.browser.texts("rect.picked title")}
        self.assertEqual(owners, {"SID 7"})
        self.assertEqual(self.browser.complaints(), [])

    def test_the_focus_follows_its_row_and_what_is_unfolded_stays(self) -> None:
        self.serve(*self.settings(["first", "second"], MANUAL))
        self.browser.open(self.url)
        self.browser.click("summary")
        self.tab_to("first")
        self.send("second", "70000,1\n")
        self.browser.wait_for("document.querySelector('th.bad') !== null")
        self.assertEqual(self.shown_channels(), ["second", "first"])
        self.assertEqual(self.browser.evaluate(FOCUSED), "first")
        self.assertTrue(self.browser.evaluate("document.querySelector('details').open"))

    def test_a_phone_shows_sids_and_whole_captions(self) -> None:
        self.serve(*self.settings(["us0"], MANUAL))
        self.send("us0", "40,1234\n" * 20)
        self.browser.open(self.url, width=390)
        self.assertFalse(self.browser.evaluate(OVERFLOWS))
        labels = "[...document.querySelectorAll('.on')].filter(it => it.getBBox().width > 0)"
        self.assertEqual(self.browser.evaluate(f"{labels}.length"), 20)
        caption = "document.querySelector('.caption')"
        self.assertTrue(self.browser.evaluate(f"{caption}.scrollWidth <= {caption}.clientWidth"))
        self.browser.evaluate("void (document.querySelector('#flows .scrolls').scrollLeft = 999)")
        self.wait_for_refresh()
        self.assertGreater(
            self.browser.evaluate("document.querySelector('#flows .scrolls').scrollLeft"), 0
        )
        sid = "document.querySelector('#flows tbody th')"
        self.assertGreaterEqual(self.browser.evaluate(f"{sid}.getBoundingClientRect().left"), 0)

    def test_pause_holds_the_picture(self) -> None:
        self.serve()
        self.browser.open(self.url)
        self.browser.click("#pause")
        held = self.browser.texts(".caption")
        time.sleep(2.5)
        self.assertEqual(self.browser.texts("#status, .caption"), ["Paused", *held])
        self.browser.click("#pause")
        self.wait_for_refresh()

    def test_it_says_when_the_daemon_is_gone_even_if_paused_and_finds_its_successor(self) -> None:
        daemon = self.serve(*self.settings(["first"], MANUAL))
        self.browser.open(self.url)
        daemon.kill()
        daemon.wait()
        self.wait_for_status("No answer")
        for _ in range(2):
            self.browser.click("#pause")
            self.assertIn("No answer", self.browser.texts("#status")[0])
        self.assertEqual(self.shown_channels(), ["first"])
        self.serve(*self.settings(["second", "third"], MANUAL))
        self.wait_for_status("Live")
        self.assertEqual(self.shown_channels(), ["second", "third"])

    def test_the_filter_is_trimmed_and_never_hides_rows_in_silence(self) -> None:
        daemon = self.serve(*self.settings(["up1", "up2", "down"], MANUAL))
        self.browser.open(self.url)
        self.browser.type("#filter", "UP ")
        self.assertEqual(self.shown_channels(), ["up1", "up2"])
        daemon.kill()
        daemon.wait()
        self.serve(*self.settings(["down"], MANUAL))
        self.browser.wait_for("document.querySelector('#channel') !== null")
        self.assertEqual(self.browser.texts("#unmatched"), ["No channel's name contains “UP”."])
        self.assertTrue(
            self.browser.evaluate("document.querySelector('#filter').checkVisibility()")
        )

    def test_names_stay_text(self) -> None:
        names = [HOSTILE, "</script></main>", "..", "w" * 255]
        self.serve(*self.settings(names, MANUAL))
        for place, name in enumerate(names):
            self.browser.open(self.url, width=390)
            self.wait_for_refresh()
            self.assertEqual(self.shown_channels(), names)
            self.assertFalse(self.browser.evaluate(OVERFLOWS))
            self.browser.click(f"tbody tr:nth-child({place + 1}) a")
            self.wait_for_refresh()
            self.assertEqual(self.browser.texts("#channel h2, img"), [name])
            self.assertFalse(self.browser.evaluate(OVERFLOWS))
            self.assertEqual(self.browser.complaints(), [])

    def test_many_channels_keep_the_scroll_position_and_the_filter(self) -> None:
        self.serve(*self.settings([f"up{n}" for n in reversed(range(1000))], MANUAL))
        self.browser.open(self.url)
        row = "document.querySelectorAll('tbody tr')[800]"
        self.browser.evaluate(f"{row}.scrollIntoView()")
        top = self.browser.evaluate(f"{row}.getBoundingClientRect().top")
        self.wait_for_refresh()
        self.assertEqual(self.browser.evaluate(f"{row}.getBoundingClientRect().top"), top)
        self.browser.type("#filter", "UP25")
        self.browser.click("thead a")
        self.browser.wait_for("document.querySelector('[aria-sort]') !== null")
        self.assertEqual(self.shown_channels(), ["up25", *(f"up{n}" for n in range(250, 260))])


if __name__ == "__main__":
    unittest.main()
