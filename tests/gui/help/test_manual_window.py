import re

import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QColor, QImage, QTextDocument
from PySide6.QtTest import QTest

from oisl_gui.help import page_browser
from oisl_gui.help.manual import get_manual_window
from tests.helpers import ROOT


@pytest.fixture
def manual(user):
    user.press_key(Qt.Key.Key_F1)
    manual = get_manual_window(user.window)
    manual.resize(1000, 600)
    user.qtbot.waitUntil(lambda: manual.isActiveWindow() and manual.pages.isVisible())
    yield manual
    manual.close()


def iter_page_images(browser):
    """Yield the name, format and rendered pixels of each image on the page."""
    document = browser.document()
    for block_index in range(document.blockCount()):
        for format_range in document.findBlockByNumber(block_index).textFormats():
            if format_range.format.isImageFormat():
                image_format = format_range.format.toImageFormat()
                yield (
                    image_format.name(),
                    image_format,
                    document.resource(QTextDocument.ResourceType.ImageResource, image_format.name()),
                )


def test_f1_opens_searchable_manual(user, manual):
    user.type_into(manual.search, "format_version")
    assert manual.browser.textCursor().selectedText() == "format_version"


@pytest.mark.parametrize("width", [450, 1000])
def test_all_page_images_load_and_fit(user, manual, width):
    manual.resize(width, 500)
    user.qtbot.waitUntil(lambda: manual.pages.isVisible() == (width == 1000))
    browser = manual.browser
    for page in (ROOT / "docs").glob("*.md"):
        manual.go_to_page(page.name)
        images = list(iter_page_images(browser))
        assert [name for name, _, _ in images] == re.findall(r"!\[.*?\]\((.*?)\)", page.read_text(encoding="utf-8"))
        for name, image_format, pixels in images:
            original = QImage(str(ROOT / "docs" / name))
            assert 100 < image_format.width() < browser.viewport().width(), name
            assert image_format.height() == pytest.approx(
                image_format.width() * original.height() / original.width(), abs=0.5
            )
            assert pixels.width() == pytest.approx(image_format.width() * browser.devicePixelRatio(), abs=0.5)


def test_image_size_follows_file_resolution_and_is_resampled_smoothly(user, manual, tmp_path, monkeypatch):
    stripes = QImage(1200, 200, QImage.Format.Format_RGB32)
    stripes.fill(QColor("white"))
    for x in range(0, 1200, 2):
        for y in range(200):
            stripes.setPixel(x, y, 0xFF000000)
    stripes.setDotsPerMeterX(round(4 * 96 / 0.0254))
    (tmp_path / "docs").mkdir()
    stripes.save(str(tmp_path / "docs/stripes.png"))
    (tmp_path / "docs/page.md").write_text("![Stripes](stripes.png)\n\n![Lost](lost.png)", encoding="utf-8")
    monkeypatch.setattr(page_browser, "get_bundled_path", tmp_path.joinpath)
    manual.browser.show_page("page.md")
    _, image_format, _ = next(iter_page_images(manual.browser))
    assert (image_format.width(), image_format.height()) == (300, 50)
    painted = manual.browser.viewport().grab().toImage()
    assert 90 < painted.pixelColor(QPoint(150, 45) * painted.devicePixelRatio()).lightness() < 165


def test_narrow_manual_shows_page_menu(user, manual):
    manual.resize(450, 500)
    user.qtbot.waitUntil(manual.page_menu.isVisible)
    assert manual.page_menu.currentText() == "Tutorial"
    manual.page_menu.setFocus()
    user.press_key(Qt.Key.Key_Down)
    assert manual.browser.toPlainText().startswith("Getting started")


def test_link_scrolls_to_heading(manual):
    manual.browser.anchorClicked.emit(QUrl("getting-started.md#the-window"))
    assert manual.browser.cursorForPosition(QPoint(30, 8)).block().text() == "The window"


def test_manual_is_usable_while_modal_dialog_is_open(user, manual):
    def click_page(row):
        # Send the click through the window handle, as the system does: Qt drops events that a modal dialog blocks.
        center = manual.pages.visualItemRect(manual.pages.item(row)).center()
        QTest.mouseClick(
            manual.windowHandle(), Qt.MouseButton.LeftButton, pos=manual.pages.viewport().mapTo(manual, center)
        )
        return manual.pages.currentRow() == row

    def click_page_then_close(dialog, row):
        try:
            user.qtbot.waitUntil(lambda: click_page(row))
        finally:
            dialog.reject()

    for row in (2, 3):
        with user.answer_dialogs(lambda dialog, row=row: click_page_then_close(dialog, row)):
            user.click(user.window.panel.preset_button)
    assert click_page(0)


def test_manual_has_no_transient_parent_and_does_not_block_quit(manual):
    assert manual.windowHandle().transientParent() is None
    assert not manual.testAttribute(Qt.WidgetAttribute.WA_QuitOnClose)
