"""Random use of the real window. `make soak` runs 5000 steps; the usual tests run a few."""

import gc
import importlib
import logging
import os
import random
import sys

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

from oisl_core import InputError, Scenario
from oisl_core.files.sessions.presets import list_presets
from oisl_core.scenario.parameter_types import Choice, Number
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.views.catalog import VIEWS
from oisl_gui.export.figures import FigureLayout, render_figure
from oisl_gui.state.jobs import _Job

STEP_COUNT = int(os.environ.get("OISL_SOAK_STEPS", "120"))
SEED = int(os.environ.get("OISL_SOAK_SEED", "0"))
# These keys determine the run time.
EXCLUDED_KEYS = (
    "monte_carlo.samples",
    "relay.max_hops",
    "orbit.planes",
    "orbit.per_plane",
    "orbit.duration",
    "orbit.step",
)
FILE_OPTIONS = ("record", "catalogue", "ephemeris")


def edit_random_parameter(user, rng):
    keys = [
        key
        for key, definition in PARAMETERS.items()
        if isinstance(definition, Number | Choice) and key not in EXCLUDED_KEYS
    ]
    if not user.scenario.has_partner:
        keys = [key for key in keys if not PARAMETERS[key].local_key]
    parameter = PARAMETERS[rng.choice([key for key in keys if user.scenario.is_applicable(key)])]
    if isinstance(parameter, Choice):
        user.select_option(
            parameter.key, rng.choice([option for option in parameter.options if option not in FILE_OPTIONS])
        )
        return
    typical_value = rng.uniform(*parameter.span) if parameter.span else (parameter.default or 1) * rng.uniform(0.5, 2)
    value = rng.choice([typical_value] * 6 + [*parameter.bounds])
    user.set_parameter(parameter.key, rng.choice([f"{value!r} {parameter.quantity.si.symbol}"] * 9 + ["1,000"]))


def edit_partner(user, rng, config):
    if not user.scenario.has_partner or rng.random() < 0.2:
        user.add_partner(
            rng.choice(["A copy of the local terminal", *(preset.title for preset in list_presets(config))])
        )
        return
    bar = user.window.panel.partner_bar
    user.click(rng.choice([bar.local_button, bar.partner_button, bar.swap_button] * 2 + [bar.remove_button]))


def opens_no_dialog(user, action):
    try:
        user.scenario.replace(action.changes)
    except InputError:
        return False
    return action.command in ("", "show") and not action.menu


def press_random_button(user, rng):
    tab = assert_tab_is_up_to_date(user)
    if not tab.page:
        return
    candidates = [action for action in tab.page.actions if opens_no_dialog(user, action)]
    if candidates:
        user.click(tab.buttons[tab.page.actions.index(rng.choice(candidates))])


def assert_tab_is_up_to_date(user):
    tab = user.window.current_tab
    try:
        user.wait_until_idle()
    except user.qtbot.TimeoutError as error:
        error.add_note(f"on {tab.view.key} with {tab.settings} and {user.scenario!r}")
        raise
    if tab.page:
        # The tab may have been cancelled at any of its pages, and later work may refine the summary.
        expected_pages = tab.view.generate_pages(user.scenario, tab.settings, lambda _: None)
        assert any(page.summary_text == tab.page.summary_text for page in expected_pages)
        assert tab.page.summary_text in tab.window().message_pane.get_text("tab")
    else:
        assert tab.page_view.overlay.isVisible()
    return tab


def export_random_chart(user, rng):
    page = assert_tab_is_up_to_date(user).page
    if page and page.charts:
        picture = render_figure(rng.choice(page.charts), rng.choice(["png", "svg", "pdf"]), FigureLayout(dpi=100))
        assert len(picture) > 500
        user.click_menu("Export", "Copy data")


def build_weighted_operations(user, rng, config):
    """Return the operations that the user may perform. Each is repeated in proportion to its probability."""
    window, history = user.window, user.window.document.history

    def zoom_first_chart():
        charts = window.current_tab.page_view.charts
        if charts:
            user.zoom_in(charts[0])

    def make_rare(operation):
        def run_randomly():
            if rng.random() < 0.3:
                operation()

        return run_randomly

    return [
        *[lambda: edit_random_parameter(user, rng)] * 8,
        *[lambda: user.click_tab(rng.choice(list(VIEWS)))] * 4,
        *[history.undo] * 3,
        *[lambda: edit_partner(user, rng, config)] * 2,
        history.redo,
        lambda: user.qtbot.keyClick(window, Qt.Key.Key_Escape),
        lambda: assert_tab_is_up_to_date(user),
        zoom_first_chart,
        lambda: export_random_chart(user, rng),
        lambda: press_random_button(user, rng),
        make_rare(lambda: window.use_preset(rng.choice(list_presets(config)))),
        make_rare(lambda: window.resize(rng.randint(1000, 1900), rng.randint(600, 1100))),
        make_rare(lambda: window.document.edit_scenario(Scenario().replace({"monte_carlo.samples": 2000}), "")),
    ]


def test_random_use_causes_no_error_stale_result_or_leak(user, config, caplog):
    rng, window = random.Random(SEED), user.window
    user.set_parameter("monte_carlo.samples", "2000")
    window.document.history.clear()
    # The history fills early, so that any later growth is a leak.
    window.document.history.setUndoLimit(100)
    operations = build_weighted_operations(user, rng, config)
    # A rare kind of route imports this when first asked for, which would look like a leak.
    importlib.import_module("scipy.sparse.csgraph")
    block_counts = []
    for step in range(STEP_COUNT):
        rng.choice(operations)()
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if (step + 1) % (STEP_COUNT // 5) == 0:
            assert_tab_is_up_to_date(user)
            gc.collect()
            block_counts.append(sys.getallocatedblocks())
            widget_count, edit_count = len(QApplication.allWidgets()), window.document.history.count()
            print(f"step {step + 1}: {block_counts[-1]} blocks, {widget_count} widgets, {edit_count} edits to undo")
    QApplication.clipboard().clear()
    window.workers.pool.waitForDone()
    QApplication.processEvents()
    gc.collect()
    assert not [instance for instance in gc.get_objects() if type(instance) is _Job]
    assert [record.getMessage() for record in caplog.records if record.levelno >= logging.ERROR] == []
    # A short run is still building its tabs.
    assert STEP_COUNT < 5000 or block_counts[-1] < 1.01 * block_counts[2]
