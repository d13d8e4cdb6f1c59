"""Shows Metrics and headlines, with the colour and icon of their Status."""

from collections.abc import Sequence

from PySide6.QtCore import QSize
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QWidget

from oisl_core.views.components.page import Metric, Status
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import ElidedLabel, Label, ValueLabel, build_hbox, build_vbox
from oisl_gui.widgets.icons import STATUS_STYLES, IconLabel
from oisl_gui.widgets.rich_text import to_html
from oisl_gui.widgets.sizing import measure_text_width

_DETAIL_SCALE = 1.15
_DETAIL_MIN_CHARACTERS = 14


class StatusLabel(QWidget):
    """`label` in the colour of `status`, after that status's `icon`. Without a status it is `label` alone."""

    def __init__(self, label: Label, icon_scale: float = 1.0) -> None:
        super().__init__()
        self.label = label
        self.icon = IconLabel(self, icon_scale)
        self.status: Status | None = None
        layout = build_hbox(self.icon, label, spacing=5)
        layout.setStretchFactor(label, 1)
        # Reserve the icon's height, so that a status does not change the row's height.
        layout.addStrut(self.icon.height())
        self.setLayout(layout)

    def set_status(self, status: Status | None) -> None:
        """Show `status`, or no status if it is None."""
        if status is self.status:
            return
        self.status = status
        style = STATUS_STYLES[status] if status else None
        self.icon.set_icon_style(style)
        self.icon.setAccessibleName(status.value if status else "")
        self.icon.setToolTip(status.value if status else "")
        self.label.setForegroundRole(style.role if style else QPalette.ColorRole.WindowText)


class MetricCard(QWidget):
    """A Metric's `caption` above its `value`, whose font is `scale` times the normal size.

    It prefers a width of at least `min_characters`, so that adjacent cards do not move when a value changes.
    """

    def __init__(self, scale: float, min_characters: int) -> None:
        super().__init__()
        self._min_width = measure_text_width(self, min_characters)
        self.caption = ElidedLabel(role=theme.MUTED)
        self.value = ValueLabel(scale)
        self.value.setMinimumHeight(self.value.fontMetrics().height())
        self.status_label = StatusLabel(self.value, icon_scale=max(scale * 0.8, 1.0))
        self._layout = build_vbox(None, self.caption, self.status_label, None, spacing=0)
        self.setLayout(self._layout)
        self._help = ""

    def sizeHint(self) -> QSize:
        return super().sizeHint().expandedTo(QSize(self._min_width, 0))

    def show_metric(self, metric: Metric) -> None:
        """Show `metric`, with its help as the tooltip."""
        self.caption.set_text(metric.caption)
        self.value.set_text(metric.value)
        self.status_label.set_status(metric.status)
        if metric.help != self._help:
            self._help = metric.help
            self.setToolTip(to_html(metric.help) if metric.help else "")

    def activate_layout(self) -> None:
        """Apply the new size hints now, and not in a later iteration of the event loop."""
        for layout in (self.status_label.layout(), self._layout):
            assert layout
            layout.activate()


class MetricRow(QWidget):
    """One row of Metrics. `cards` maps each metric's key to its card, and `values` to the Label of its value."""

    def __init__(self) -> None:
        super().__init__()
        self._card_pool: list[MetricCard] = []
        self.cards: dict[str, MetricCard] = {}
        self._layout = build_hbox(spacing=24)
        self._layout.addStretch(1)
        self.setLayout(self._layout)

    @property
    def values(self) -> dict[str, Label]:
        """The Label of each metric's value, by key."""
        return {key: card.value for key, card in self.cards.items()}

    def show_metrics(self, metrics: Sequence[Metric]) -> None:
        """Show `metrics`. Cards are reused, and the spare ones hidden. An empty row keeps its height."""
        if self.cards and not metrics:
            self.setMinimumHeight(self.sizeHint().height())
        for index in range(len(self._card_pool), len(metrics)):
            card = MetricCard(_DETAIL_SCALE, _DETAIL_MIN_CHARACTERS)
            self._card_pool.append(card)
            self._layout.insertWidget(index, card)
        for card, metric in zip(self._card_pool, metrics, strict=False):
            card.show_metric(metric)
        for index, card in enumerate(self._card_pool):
            card.setVisible(index < len(metrics))
        self.cards = {metric.key: card for metric, card in zip(metrics, self._card_pool, strict=False)}
