"""Runs the tutorial in the real window, and checks that the window shows its bold values."""

import re
import shutil
import subprocess

import numpy as np
from PySide6.QtCore import Qt

from oisl_gui.help.manual import get_manual_window
from tools.manual.expectations import find_missing_phrases, get_visible_text, parse_expected_phrases
from tools.manual.tutorial import STEPS, run_tutorial


def test_each_step_shows_tutorial_values(open_window, tmp_path):
    text_by_screenshot = {}

    def record_text(name, *widgets, highlight=None):
        text_by_screenshot[name] = " | ".join(get_visible_text(widget) for widget in widgets)

    report = tmp_path / "report.pdf"
    run_tutorial(open_window(at_start_page=True), report, record_text)
    *window_steps, report_step = (text for heading, text in STEPS.items() if heading[0].isdigit())
    for text in window_steps:
        screenshot_text = " | ".join(text_by_screenshot.pop(name) for name in re.findall(r"\(images/(.*)\.png\)", text))
        assert parse_expected_phrases(text)
        assert find_missing_phrases(parse_expected_phrases(text), screenshot_text) == [], screenshot_text
    assert not text_by_screenshot
    assert report.read_bytes().startswith(b"%PDF")
    if shutil.which("pdftotext"):
        first_page = subprocess.run(["pdftotext", "-l", "1", report, "-"], capture_output=True, check=True).stdout
        assert find_missing_phrases(parse_expected_phrases(report_step), first_page.decode()) == []


def test_datasheet_margin_matches_closed_form():
    half_angle = 20e-6 / np.sqrt(2 * np.log(2))
    collected_db = 10 * np.log10(2 * 0.04**2 / (half_angle * 5000e3) ** 2)
    # A Rayleigh-distributed angle exceeds σ·√(−2 ln p) with probability p.
    fade_db = 10 * np.log10(np.e) * 2 * (2e-6**2 * -2 * np.log(1e-3)) / half_angle**2
    margin_db = 30 - 1.5 + collected_db - 2 - fade_db + 43
    assert parse_expected_phrases(STEPS["2. Type the datasheet"]) == [f"{margin_db:.2f} dB", f"{fade_db:.2f} dB"]


def test_number_does_not_match_inside_longer_number():
    assert find_missing_phrases(["3.6 dB", "4 dB", "1.5", "2 W"], "13.6 dB | 0.4 dB | 1.57 | 2 W.") == [
        "3.6 dB",
        "4 dB",
        "1.5",
    ]


def test_f1_menu_and_start_page_open_tutorial(open_window):
    user = open_window(at_start_page=True)
    manual = get_manual_window(user.window)
    for open_manual in (
        lambda: user.press_key(Qt.Key.Key_F1),
        lambda: user.click_menu("Help", "Tutorial"),
        lambda: user.click(user.window.start_page.buttons["New here? Follow the tutorial"]),
    ):
        open_manual()
        assert manual.isVisible()
        assert manual.browser.toPlainText().startswith("Tutorial")
        manual.go_to_page("files.md")
        manual.close()
    assert user.window.start_page
