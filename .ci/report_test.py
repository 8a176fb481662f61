"""The reports of `replay` and `plan`, in a browser. `.ci/pages` runs this."""

import json
import subprocess
import unittest

from pages_test import GRANTD, HOSTILE, KINDS, OVERFLOWS, PageTest

PHONE = 390
TAB, ENTER, RIGHT = "\ue004", "\ue007", "\ue014"


class Report(PageTest):
    def report(self, *flags: str, job: str = "replay") -> str:
        path = self.folder / "report.html"
        command = [GRANTD, job, "--report", str(path), "--json", *flags]
        self.results = json.loads(subprocess.check_output(command))["results"]
        return path.as_uri()

    def test_it_shows_every_policy_and_loads_nothing(self) -> None:
        self.browser.open(self.report("--workload", "imix", "--count", "5000", "--sids", "9"))
        self.assertEqual(self.browser.texts("h3"), [result["policy"] for result in self.results])
        losses = [f"{result['loss']:.2%}" for result in self.results]
        self.assertEqual(self.browser.texts("#policies td:nth-child(2)"), losses)
        self.assertEqual(len(self.browser.texts(".waits circle")), 3 * len(self.results))
        self.assertEqual(sorted(self.browser.texts(".pairs tbody th")), list("123456789"))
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
        self.assertIn("<img src=x>", self.browser.texts("#setup")[0])
        self.assertEqual(self.browser.texts("img, script"), [])

    def press(self, key: str) -> None:
        strokes = [{"type": "keyDown", "value": key}, {"type": "keyUp", "value": key}]
        keyboard = {"type": "key", "id": "keyboard", "actions": strokes}
        self.browser.call("/actions", {"actions": [keyboard]})

    def test_a_policy_that_rejects_is_marked_wherever_it_would_look_good(self) -> None:
        self.browser.open(self.report("--workload", "imix", "--count", "3000", "--gaps", "10"))
        for selector in ["#policies .unable th", ".policy .unable", ".waits .unable"]:
            (text,) = self.browser.texts(selector)
            self.assertRegex(text, "^nf[^-]*cannot carry this traffic$")

    def test_on_a_phone_the_keyboard_scrolls_a_table_and_its_first_column_stays(self) -> None:
        self.browser.open(self.report("--workload", "imix", "--count", "3000"), width=PHONE)
        left = "document.querySelector('#policies tbody th').getBoundingClientRect().left"
        before = self.browser.evaluate(left)
        for key in [TAB, RIGHT, RIGHT, RIGHT]:
            self.press(key)
        self.browser.wait_for("document.querySelector('#policies .scrolls').scrollLeft > 50")
        self.assertAlmostEqual(self.browser.evaluate(left), before, delta=1)

    def test_on_a_phone_sids_show_and_the_keyboard_opens_every_figure(self) -> None:
        url = self.report("--workload", "imix", "--count", "3000", "--sids", "9")
        self.browser.open(url, width=PHONE)
        labels = "[...document.querySelectorAll('.policy .on')].map(it => it.getBBox().width > 0)"
        self.assertEqual(set(self.browser.evaluate(labels)), {True})
        for _ in range(20):
            self.press(TAB)
            if self.browser.evaluate("document.activeElement.matches(':not([open]) > summary')"):
                self.press(ENTER)
        self.assertEqual(self.browser.texts("details:not([open])"), [])
        self.assertRegex(self.browser.evaluate("document.body.innerText"), r"SID \d, whole: \d+ ")
        self.assertFalse(self.browser.evaluate(OVERFLOWS))

    def test_a_plan_draws_what_met_the_target_below_its_line(self) -> None:
        flags = ["--workload", "imix", "--count", "1000", "--rate", "100", "--p99", "20ms"]
        url = self.report(*flags, job="plan")
        heights = "[...document.querySelectorAll('.curves .{}')].map(it => +it.getAttribute('{}'))"
        for width in [PHONE, 1280]:
            self.browser.open(url, width=width)
            (target,) = self.browser.evaluate(heights.format("target", "y1"))
            self.assertGreaterEqual(min(self.browser.evaluate(heights.format("met", "cy"))), target)
            self.assertLessEqual(max(self.browser.evaluate(heights.format("missed", "cy"))), target)
            copies = [str(result["copies"]) for result in self.results]
            self.assertEqual(self.browser.texts("#policies td:nth-child(2)"), copies)
            self.assertFalse(self.browser.evaluate(OVERFLOWS))
        self.assertEqual(self.browser.complaints(), [])


if __name__ == "__main__":
    unittest.main()
