"""A row of widgets that wraps onto more lines only if they do not fit on one."""

from PySide6.QtCore import QEvent, QRect, QSize
from PySide6.QtWidgets import QSizePolicy, QWidget

_ITEM_SPACING = 14
_LINE_SPACING = 4


class FlowRow(QWidget):
    """Places its items from left to right at their preferred sizes. A stretching item takes the rest of its line."""

    def __init__(self) -> None:
        super().__init__()
        self._items: list[QWidget] = []
        self._stretching_item: QWidget | None = None
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def add_item(self, widget: QWidget, *, is_stretching: bool = False) -> None:
        """Append `widget`. Call this before the row is first shown."""
        widget.setParent(self)
        self._items.append(widget)
        if is_stretching:
            self._stretching_item = widget

    def sizeHint(self) -> QSize:
        width = sum(item.sizeHint().width() + _ITEM_SPACING for item in self._list_visible_items())
        return QSize(width, self.heightForWidth(width))

    def minimumSizeHint(self) -> QSize:
        width = max((item.minimumSizeHint().width() for item in self._list_visible_items()), default=0)
        return QSize(width, self.sizeHint().height())

    def heightForWidth(self, width: int) -> int:
        return max((geometry.bottom() + 1 for _, geometry in self._compute_geometries(width)), default=0)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show):
            self.updateGeometry()
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show, QEvent.Type.Resize):
            for item, geometry in self._compute_geometries(self.width()):
                item.setGeometry(geometry)
        return super().event(event)

    def _list_visible_items(self) -> list[QWidget]:
        return [item for item in self._items if item.isVisibleTo(self)]

    def _compute_geometries(self, width: int) -> list[tuple[QWidget, QRect]]:
        """Return each visible item with its rectangle, in a row that is `width` pixels wide."""
        lines: list[list[QWidget]] = []
        free_widths: list[int] = []
        for item in self._list_visible_items():
            item_width = min(item.sizeHint().width(), width)
            if not lines or item_width + _ITEM_SPACING > free_widths[-1]:
                lines.append([])
                free_widths.append(width + _ITEM_SPACING)
            lines[-1].append(item)
            free_widths[-1] -= item_width + _ITEM_SPACING
        geometries = []
        y = 0
        for line, free_width in zip(lines, free_widths, strict=True):
            height = max(item.sizeHint().height() for item in line)
            x = 0
            for item in line:
                item_width = min(item.sizeHint().width(), width) + (free_width if item is self._stretching_item else 0)
                geometries.append((item, QRect(x, y, item_width, height)))
                x += item_width + _ITEM_SPACING
            y += height + _LINE_SPACING
        return geometries
