"""Dialog that selects the plot, size, format, style and texts of an exported figure, with a preview."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Slot
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QTabWidget,
    QWidget,
)

from oisl_core.errors import InputError
from oisl_core.views.components.page import Chart
from oisl_core.views.components.viewport import Zoom
from oisl_gui.export.figure_text import FigureText, has_operating_point, remove_operating_point
from oisl_gui.export.figure_text_editor import FigureTextEditor
from oisl_gui.export.figures import (
    FIGURE_FORMATS,
    JOURNAL_LAYOUT,
    LAYOUT_PRESETS,
    MM_PER_INCH,
    FigureLayout,
    render_chart_image,
)
from oisl_gui.plots.style import LegendPosition
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import fonts, theme
from oisl_gui.widgets.basic import ComboBox, Label, build_hbox, build_vbox, wrap_in_widget

_PREVIEW_SIZE = QSize(540, 480)
_FONT_NAMES = {fonts.SERIF: "Serif (Times)", fonts.SANS: "Sans serif"}
# Keyed by FigureLayout field name.
_CHECKBOX_LABELS = {"with_title": "Title above the plot", "with_operating_point": "Operating point"}
_Button = QDialogButtonBox.StandardButton


class ZoomedChart(NamedTuple):
    """A chart and its current zoom."""

    chart: Chart
    zoom: Zoom | None


class _SpinBoxSpec(NamedTuple):
    """The spin box settings for one numeric field of FigureLayout."""

    label: str
    unit: str
    minimum: float
    maximum: float
    decimals: int = 1


# Keyed by FigureLayout field name.
_SPIN_BOX_SPECS = {
    "width_mm": _SpinBoxSpec("Width", "mm", minimum=30, maximum=1000),
    "height_mm": _SpinBoxSpec("Height", "mm", minimum=30, maximum=1000),
    "font_pt": _SpinBoxSpec("Text size", "pt", minimum=5, maximum=36),
    "dpi": _SpinBoxSpec("Resolution", "dpi", minimum=50, maximum=2400, decimals=0),
}
_STORED_FIELDS = (*_SPIN_BOX_SPECS, *_CHECKBOX_LABELS, "font_family", "legend_position")


def load_figure_layout(preferences: Preferences) -> FigureLayout:
    """Return the figure layout stored in `preferences`, or JOURNAL_LAYOUT if a stored value is invalid."""
    values = {
        name: preferences.get(f"picture/{name}", _get_stored_value(JOURNAL_LAYOUT, name)) for name in _STORED_FIELDS
    }
    has_valid_sizes = all(spec.minimum <= values[name] <= spec.maximum for name, spec in _SPIN_BOX_SPECS.items())
    if not (has_valid_sizes and values["font_family"] in _FONT_NAMES and values["legend_position"] in LegendPosition):
        return JOURNAL_LAYOUT
    values["legend_position"] = LegendPosition(values["legend_position"])
    return FigureLayout(**values)


def _get_stored_value(figure_layout: FigureLayout, name: str) -> Any:
    """Return the field `name` of `figure_layout` as a type that Preferences can store."""
    value = getattr(figure_layout, name)
    return value.value if isinstance(value, LegendPosition) else value


def _find_preset_name(figure_layout: FigureLayout) -> str | None:
    """Return the name of the preset that has the sizes of `figure_layout`, or None."""
    for name, preset in LAYOUT_PRESETS.items():
        if all(getattr(preset, field) == getattr(figure_layout, field) for field in _SPIN_BOX_SPECS):
            return name
    return None


class FigureDialog(QDialog):
    """Export dialog for `plots`, with `initial_index` selected. Save stores the layout and format in `preferences`.

    `texts` has the replaced texts of each plot, by index, and starts as a copy of `initial_texts`.
    """

    def __init__(
        self,
        parent: QWidget,
        plots: Sequence[ZoomedChart],
        initial_index: int,
        preferences: Preferences,
        initial_texts: Sequence[FigureText],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a figure")
        self._plots = plots
        self._preferences = preferences
        self.texts = list(initial_texts)
        self.plot_menu = ComboBox("Plot")
        self.format_menu = ComboBox("Format")
        self.layout_menu = ComboBox("Size")
        self.font_menu = ComboBox("Font")
        self.legend_menu = ComboBox("Legend")
        self._populate_menus(initial_index)
        self.spin_boxes: dict[str, QDoubleSpinBox] = {}
        self.checkboxes = {name: QCheckBox(label) for name, label in _CHECKBOX_LABELS.items()}
        self.text_editor = FigureTextEditor()
        self.status_label = Label(role=theme.MUTED)
        self._form = QFormLayout()
        self._populate_form()
        self.pages = QTabWidget()
        self.pages.addTab(wrap_in_widget(build_vbox(self._form, None, margin=8)), "Layout")
        self.pages.addTab(wrap_in_widget(build_vbox(self.text_editor, margin=8)), "Text")
        self._preview = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self._preview.setFixedSize(_PREVIEW_SIZE)
        self._buttons = QDialogButtonBox(_Button.Save | _Button.Cancel)
        self.setLayout(build_vbox(build_hbox(self.pages, self._preview), self._buttons, margin=12))
        self._show_layout(load_figure_layout(preferences))
        self._connect_signals()
        self.plot_menu.setFocus()

    def _connect_signals(self) -> None:
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self.layout_menu.activated.connect(lambda: self._show_layout(LAYOUT_PRESETS[self.layout_menu.currentData()]))
        self.plot_menu.activated.connect(self._show_plot)
        self.checkboxes["with_operating_point"].toggled.connect(self._show_plot)
        self.checkboxes["with_title"].toggled.connect(self._update_preview)
        self.text_editor.edited.connect(self._store_text)
        for menu in (self.format_menu, self.font_menu, self.legend_menu):
            menu.activated.connect(self._update_preview)
        for spin_box in self.spin_boxes.values():
            spin_box.valueChanged.connect(self._update_preview)

    def _populate_menus(self, initial_index: int) -> None:
        self.plot_menu.addItems([plot.chart.title for plot in self._plots])
        self.plot_menu.setCurrentIndex(initial_index)
        for file_format in FIGURE_FORMATS:
            format_type = "pixels" if file_format == "png" else "vector"
            self.format_menu.addItem(f"{file_format.upper()} ({format_type})", file_format)
        last_format = self.format_menu.findData(self._preferences.get("picture/format", ""))
        self.format_menu.setCurrentIndex(max(last_format, 0))
        for name in LAYOUT_PRESETS:
            self.layout_menu.addItem(name, name)
        self.layout_menu.setPlaceholderText("Custom")
        for family, name in _FONT_NAMES.items():
            self.font_menu.addItem(name, family)
        for position in LegendPosition:
            self.legend_menu.addItem(position.value, position.value)

    def _populate_form(self) -> None:
        for menu in (self.plot_menu, self.format_menu, self.layout_menu):
            self._form.addRow(menu.accessibleName(), menu)
        for name, spec in _SPIN_BOX_SPECS.items():
            spin_box = QDoubleSpinBox(suffix=f" {spec.unit}", decimals=spec.decimals)
            spin_box.setRange(spec.minimum, spec.maximum)
            spin_box.setKeyboardTracking(False)
            self.spin_boxes[name] = spin_box
            self._form.addRow(spec.label, spin_box)
        for menu in (self.font_menu, self.legend_menu):
            self._form.addRow(menu.accessibleName(), menu)
        for checkbox in self.checkboxes.values():
            self._form.addRow(checkbox)
        self._form.addRow(self.status_label)

    @property
    def figure_layout(self) -> FigureLayout:
        """The figure layout that is currently entered."""
        return FigureLayout(
            **{name: spin_box.value() for name, spin_box in self.spin_boxes.items()},
            with_title=self.checkboxes["with_title"].isChecked(),
            with_operating_point=self.checkboxes["with_operating_point"].isChecked(),
            font_family=self.font_menu.currentData(),
            legend_position=LegendPosition(self.legend_menu.currentData()),
            text=self.texts[self.plot_menu.currentIndex()],
        )

    def accept(self) -> None:
        figure_layout = self.figure_layout
        for name in _STORED_FIELDS:
            self._preferences.put(f"picture/{name}", _get_stored_value(figure_layout, name))
        self._preferences.put("picture/format", self.format_menu.currentData())
        super().accept()

    def _show_layout(self, figure_layout: FigureLayout) -> None:
        for name, spin_box in self.spin_boxes.items():
            with QSignalBlocker(spin_box):
                spin_box.setValue(getattr(figure_layout, name))
        for name, checkbox in self.checkboxes.items():
            with QSignalBlocker(checkbox):
                checkbox.setChecked(getattr(figure_layout, name))
        self.font_menu.select(figure_layout.font_family)
        self.legend_menu.select(figure_layout.legend_position.value)
        self._show_plot()

    @Slot()
    def _show_plot(self) -> None:
        """Show the selected plot's texts and its preview."""
        index = self.plot_menu.currentIndex()
        chart = self._plots[index].chart
        checkbox = self.checkboxes["with_operating_point"]
        checkbox.setEnabled(has_operating_point(chart))
        self.text_editor.show_chart(chart if checkbox.isChecked() else remove_operating_point(chart), self.texts[index])
        self._update_preview()

    @Slot()
    def _store_text(self) -> None:
        index = self.plot_menu.currentIndex()
        text = self.text_editor.text
        is_title_edited = text.title != self.texts[index].title
        self.texts[index] = text
        if is_title_edited:
            self.checkboxes["with_title"].setChecked(bool(text.title))
        self._update_preview()

    @Slot()
    def _update_preview(self) -> None:
        figure_layout = self.figure_layout
        is_png = self.format_menu.currentData() == "png"
        self.layout_menu.select(_find_preset_name(figure_layout))
        self._form.setRowVisible(self.spin_boxes["dpi"], is_png)
        try:
            pixmap = self._render_preview(figure_layout)
            image_size = figure_layout.compute_size(figure_layout.dpi)
            self.status_label.set_text(f"{image_size.width()} × {image_size.height()} pixels" if is_png else "")
        except InputError as error:
            pixmap = QPixmap()
            self.status_label.set_text(error)
        self._preview.setPixmap(pixmap)
        self._buttons.button(_Button.Save).setEnabled(not pixmap.isNull())

    def _render_preview(self, figure_layout: FigureLayout) -> QPixmap:
        """Render the selected plot with `figure_layout`, at the resolution that fits the preview."""
        plot = self._plots[self.plot_menu.currentIndex()]
        pixels_per_mm = min(
            _PREVIEW_SIZE.width() / figure_layout.width_mm, _PREVIEW_SIZE.height() / figure_layout.height_mm
        )
        dpi = MM_PER_INCH * pixels_per_mm * self.devicePixelRatioF()
        pixmap = QPixmap.fromImage(render_chart_image(plot.chart, replace(figure_layout, dpi=dpi), plot.zoom))
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        return pixmap
