"""Shows one page of the manual, with its images scaled to the viewport width."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QPoint, QSize, Qt, QUrl
from PySide6.QtGui import (
    QFont,
    QImage,
    QResizeEvent,
    QTextBlock,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextImageFormat,
    QTextTable,
    QTextTableFormat,
)
from PySide6.QtWidgets import QTextBrowser

from oisl_core.resources import get_bundled_path
from oisl_gui.widgets import fonts

_MARGIN = 16
# 96 dpi, at which one image pixel is one pixel of an unscaled screen.
_BASE_DOTS_PER_METRE = 96 / 0.0254


@dataclass(frozen=True)
class _PageImage:
    """An image on the page. `cursor` selects it in the document, and `original` is the unscaled image."""

    cursor: QTextCursor
    name: str
    original: QImage

    def compute_size(self, available_width: int) -> QSize:
        """Return the display size from the file's resolution, limited to `available_width`."""
        pixel_ratio = max(round(self.original.dotsPerMeterX() / _BASE_DOTS_PER_METRE, 2), 1.0)
        width = min(round(self.original.width() / pixel_ratio), available_width)
        return QSize(width, round(width * self.original.height() / self.original.width()))


def read_manual_page(name: str) -> str:
    """Return the Markdown source of the manual page with the file name `name`."""
    return get_bundled_path(f"docs/{name}").read_text(encoding="utf-8")


class PageBrowser(QTextBrowser):
    """Shows a page in the bundled fonts. It opens no links itself, since the program never uses the network."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._images: list[_PageImage] = []
        self.setFont(QFont(fonts.SANS))
        # An automatic scroll bar would change the image width, and with it the need for the scroll bar.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)

    def show_page(self, name: str) -> None:
        """Show the page with the file name `name`, scrolled to the top."""
        self._images = []
        document = self.document()
        document.setMarkdown(read_manual_page(name))
        document.setDocumentMargin(_MARGIN)
        _add_spacing(document)
        _set_code_font(document)
        self._images = list(_iter_images(document))
        self._fit_images()
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def scroll_to_heading(self, anchor: str) -> None:
        """Scroll to the heading that matches the URL fragment `anchor`, if there is one."""
        for block in _iter_blocks(self.document()):
            heading_text = re.sub(r"[^\w -]", "", block.text().lower())
            if block.blockFormat().headingLevel() and heading_text.replace(" ", "-") == anchor:
                self.verticalScrollBar().setValue(self._get_block_top(block))
                return

    def resizeEvent(self, event: QResizeEvent) -> None:
        top_block = self.cursorForPosition(QPoint(_MARGIN, 0)).block()
        is_scrolled = self.verticalScrollBar().value() > 0
        super().resizeEvent(event)
        if self._images and event.size().width() != event.oldSize().width():
            self._fit_images()
            if is_scrolled:
                self.verticalScrollBar().setValue(self._get_block_top(top_block))

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self._fit_images()
        return super().event(event)

    def _get_block_top(self, block: QTextBlock) -> int:
        layout = self.document().documentLayout()
        # Asking for the last block makes Qt lay out the whole page, so that the scroll bar has its full range.
        layout.blockBoundingRect(self.document().lastBlock())
        return round(layout.blockBoundingRect(block).top())

    def _fit_images(self) -> None:
        """Resample each image to device pixels. Qt's nearest-neighbour scaling would make text in it illegible."""
        available_width = max(self.viewport().width() - 2 * _MARGIN, 1)
        for image in self._images:
            size = image.compute_size(available_width)
            scaled_image = image.original.scaled(
                size * self.devicePixelRatio(),
                Qt.AspectRatioMode.IgnoreAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
            self.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(image.name), scaled_image)
            image_format = QTextImageFormat()
            image_format.setWidth(size.width())
            image_format.setHeight(size.height())
            image.cursor.mergeCharFormat(image_format)


def _iter_blocks(document: QTextDocument) -> Iterator[QTextBlock]:
    block = document.begin()
    while block.isValid():
        yield block
        block = block.next()


def _iter_images(document: QTextDocument) -> Iterator[_PageImage]:
    """Yield the images of `document`. An unreadable file is skipped, and Qt shows a placeholder for it."""
    for block in _iter_blocks(document):
        for format_range in block.textFormats():
            if not format_range.format.isImageFormat():
                continue
            name = format_range.format.toImageFormat().name()
            original = QImage(str(get_bundled_path(f"docs/{name}")))
            if not original.isNull():
                cursor = QTextCursor(document)
                cursor.setPosition(block.position() + format_range.start)
                cursor.movePosition(QTextCursor.MoveOperation.NextCharacter, QTextCursor.MoveMode.KeepAnchor)
                yield _PageImage(cursor, name, original)


def _add_spacing(document: QTextDocument) -> None:
    """Add space around headings and images, and inside tables, where Qt's Markdown importer leaves none."""
    for block in _iter_blocks(document):
        block_format = block.blockFormat()
        if block_format.headingLevel() > 1:
            block_format.setTopMargin(18)
            block_format.setBottomMargin(6)
            QTextCursor(block).setBlockFormat(block_format)
        elif block.text() == "\N{OBJECT REPLACEMENT CHARACTER}":
            block_format.setTopMargin(10)
            block_format.setBottomMargin(12)
            QTextCursor(block).setBlockFormat(block_format)
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            table_format = QTextTableFormat(frame.format())
            table_format.setCellPadding(4)
            table_format.setTopMargin(6)
            table_format.setBottomMargin(8)
            frame.setFormat(table_format)


def _set_code_font(document: QTextDocument) -> None:
    """Apply the bundled monospace font to code, at the body size. Qt would use the system font and size."""
    code_format = QTextCharFormat()
    code_format.setFontFamilies([fonts.MONO, fonts.SANS])
    code_format.setFontPointSize(document.defaultFont().pointSizeF())
    cursor = QTextCursor(document)
    cursor.beginEditBlock()
    for block in _iter_blocks(document):
        for format_range in block.textFormats():
            if format_range.format.fontFamilies():
                cursor.setPosition(block.position() + format_range.start)
                cursor.setPosition(
                    block.position() + format_range.start + format_range.length, QTextCursor.MoveMode.KeepAnchor
                )
                cursor.mergeCharFormat(code_format)
    cursor.endEditBlock()
