"""The window's export and copy commands."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal, Slot
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication, QWidget

from oisl_core.errors import InputError
from oisl_core.files.exports.csv_writer import format_clipboard_text, write_csv
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Chart, Page, Table
from oisl_core.views.components.tabulate import chart_to_table
from oisl_core.views.documents.figure_data import build_figure_data
from oisl_gui.export import session_export
from oisl_gui.export.figure_dialog import FigureDialog, ZoomedChart, load_figure_layout
from oisl_gui.export.figure_text import FigureText
from oisl_gui.export.figures import render_chart_image, save_figure
from oisl_gui.export.report_dialog import ReportDialog
from oisl_gui.export.staged_export import StagedExport
from oisl_gui.export.workbook_export import WorkbookExport
from oisl_gui.plots.chart_view import ChartView
from oisl_gui.state.document import Document
from oisl_gui.state.jobs import JobRunner, WorkerPool
from oisl_gui.state.preferences import Preferences
from oisl_gui.tabs.view_tab import ViewTab
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.entry import commit_pending_edit
from oisl_gui.widgets.tables.table_view import TableView


class Exporter(QObject):
    """The commands of the Export menu. `status_message` carries text for the status bar.

    A command for one plot or table acts on the one that has keyboard focus, or else on the tab's main plot.
    """

    status_message = Signal(str)

    def __init__(
        self,
        window: QWidget,
        document: Document,
        workers: WorkerPool,
        preferences: Preferences,
        config_directory: Path,
        get_current_tab: Callable[[], ViewTab],
    ) -> None:
        super().__init__(window)
        self._window = window
        self._document = document
        self._preferences = preferences
        self._config_directory = config_directory
        self._get_current_tab = get_current_tab
        # The texts entered in the export dialog, by `_get_text_key`.
        self._figure_texts: dict[tuple[str, ...], FigureText] = {}
        # Set while Export all is running.
        self._staged_export: StagedExport | None = None
        # The running export, or else the most recent one.
        self._export = session_export.SessionExport(document.session, Path())
        self._runner = JobRunner(workers)
        self._runner.result_ready.connect(self._on_result_produced)
        self._runner.failed.connect(self._on_export_failed)
        self._runner.cancelled.connect(self._on_export_cancelled)
        self._workbook_export = WorkbookExport(window, workers, preferences)
        self._workbook_export.status_message.connect(self.status_message)

    def export_workbook(self) -> None:
        """Prompt for a path, and start writing the inputs, the budget and the tables to it."""
        commit_pending_edit()
        self._workbook_export.export(self._document.session)

    def export_figure(self) -> None:
        """Prompt for a size and a path, and write the plot to it."""
        self._run_on_current_page(self._export_figure)

    def export_data(self) -> None:
        """Prompt for a path, and write the data of the plot or table as CSV."""
        self._run_on_current_page(self._export_data)

    def copy_figure(self) -> None:
        """Copy the plot to the clipboard as an image."""
        self._run_on_current_page(self._copy_figure)

    def copy_data(self) -> None:
        """Copy the data to the clipboard as text for a spreadsheet."""
        self._run_on_current_page(self._copy_data)

    def copy(self) -> None:
        """Copy a table's data if the table has keyboard focus, and otherwise the plot."""
        if isinstance(QApplication.focusWidget(), TableView):
            self.copy_data()
        else:
            self.copy_figure()

    def export_all(self) -> None:
        """Prompt for an output directory, and start exporting every tab to it."""
        commit_pending_edit()
        if self._warn_if_exporting():
            return
        output_directory = dialogs.ask_directory(
            self._window, "Export everything into", self._preferences.last_directory
        )
        if not output_directory:
            return
        self._preferences.set_last_directory(output_directory)
        session = self._document.session
        # These files have no captions, and their data includes the operating point.
        figure_layout = replace(load_figure_layout(self._preferences), with_title=True, with_operating_point=True)
        staged_export = self._staged_export = StagedExport(self._window, self._config_directory, output_directory)
        with dialogs.show_input_errors(self._window):
            if staged_export.confirm_start():
                directory = staged_export.staging_directory
                session_export.write_overview(directory, session, self._window)
                self._start_export(
                    session_export.build_directory_export(
                        directory, session, figure_layout, self._preferences.csv_style
                    )
                )
                return
        self._discard_staged_export()

    def write_report(self) -> None:
        """Prompt for the report's contents and path, and start writing it."""
        commit_pending_edit()
        if self._warn_if_exporting():
            return
        dialog = ReportDialog(self._window, self._document.session)
        if not dialogs.run_dialog(dialog):
            return
        self._document.edit(dialog.session, "report settings")
        path = self._prompt_for_path("Write a report", "report.pdf")
        if path:
            self._start_export(session_export.SessionExport(self._document.session, report_path=path))

    def _warn_if_exporting(self) -> bool:
        """Show a warning and return True if an export is running."""
        if not self._runner.is_busy:
            return False
        dialogs.show_warning(self._window, "Another export is still running. Let it finish, or cancel it.")
        return True

    def _start_export(self, export: session_export.SessionExport) -> None:
        self._export = export
        self._runner.start(export.compute, "Exporting")

    @Slot(object)
    def _on_result_produced(self, result: session_export.TabResult | session_export.DocumentsResult) -> None:
        try:
            self._export.write(result)
            if isinstance(result, session_export.DocumentsResult):
                self._finish_export()
        except InputError as error:
            self._runner.abort_job()
            self._on_export_failed(render_for_window(error))

    def _finish_export(self) -> None:
        if not self._staged_export:
            self.status_message.emit(f"Exported {self._export.report_path}")
        elif self._staged_export.publish():
            self.status_message.emit(f"Exported {self._staged_export.directory}")
            self._discard_staged_export()
        else:
            self._on_export_cancelled()

    def _discard_staged_export(self) -> None:
        if self._staged_export:
            self._staged_export.clean_up()
            self._staged_export = None

    @Slot(str)
    def _on_export_failed(self, message: str) -> None:
        self._discard_staged_export()
        dialogs.show_warning(self._window, f"The export failed. {message}")

    @Slot()
    def _on_export_cancelled(self) -> None:
        self._discard_staged_export()
        self.status_message.emit("The export was cancelled.")

    def _run_on_current_page(self, command: Callable[[Page], None]) -> None:
        """Run `command` on the current tab's page, and show any InputError."""
        with dialogs.show_input_errors(self._window):
            tab = self._get_current_tab()
            if not tab.page or not tab.isVisible():
                raise InputError("This tab has no current result to export. Let it finish, and try again.")
            if not (tab.page.charts or tab.page.tables):
                raise InputError("This tab has no plot and no table to export.")
            command(tab.page)

    def _get_chart_views(self, page: Page) -> list[ChartView]:
        """Return the views of the page's charts. Raise InputError if there are none."""
        if not page.visible_charts:
            raise InputError(
                "This tab has no plot, so there is no figure to export or copy. "
                "For its tables, use Export data or Copy data."
            )
        return self._get_current_tab().page_view.charts[: len(page.visible_charts)]

    def _get_active_chart_view(self, page: Page) -> ChartView:
        """Return the chart view that has keyboard focus, or else the view of the page's main chart."""
        views = self._get_chart_views(page)
        for view in views:
            if view is self._window.focusWidget():
                return view
        return views[page.main_chart_index]

    def _get_active_item(self, page: Page) -> Chart | Table:
        """Return the table or chart that has keyboard focus; otherwise the main chart, or else the first table."""
        focus_widget = self._window.focusWidget()
        if isinstance(focus_widget, TableView):
            return focus_widget.table
        if not page.charts:
            return page.tables[0]
        return self._get_active_chart_view(page).item.chart

    def _get_file_stem(self, page: Page, item: Chart | Table) -> str:
        return session_export.get_file_stem(self._get_current_tab().view.key, page, item)

    def _prompt_for_path(self, title: str, suggested_name: str) -> Path | None:
        """Prompt for a path to save to, and record its directory. Return None if the user cancels."""
        path = dialogs.ask_save_path(self._window, title, self._preferences.last_directory / suggested_name)
        if path:
            self._preferences.set_last_directory(path.parent)
        return path

    def _get_text_key(self, chart: Chart) -> tuple[str, ...]:
        """Return the key of the texts entered for `chart`. It changes with the title, the quantities and the units."""
        return self._get_current_tab().view.key, chart.name, chart.title, chart.x.title, chart.y.title

    def _export_figure(self, page: Page) -> None:
        views = self._get_chart_views(page)
        plots = [ZoomedChart(view.item.chart, view.item.effective_zoom) for view in views]
        initial_index = views.index(self._get_active_chart_view(page))
        text_keys = [self._get_text_key(plot.chart) for plot in plots]
        texts = [self._figure_texts.get(key, FigureText()) for key in text_keys]
        dialog = FigureDialog(self._window, plots, initial_index, self._preferences, texts)
        if not dialogs.run_dialog(dialog):
            return
        # Everything is read from the dialog now, since the next dialog's event loop may delete it.
        self._figure_texts.update(zip(text_keys, dialog.texts, strict=True))
        plot_index = dialog.plot_menu.currentIndex()
        figure_layout = dialog.figure_layout
        file_format = dialog.format_menu.currentData()
        plot = plots[plot_index]
        views[plot_index].setFocus()
        path = self._prompt_for_path("Export a figure", f"{self._get_file_stem(page, plot.chart)}.{file_format}")
        if path:
            save_figure(path, plot.chart, figure_layout, plot.zoom)
            self.status_message.emit(f"Exported {path}")

    def _export_data(self, page: Page) -> None:
        item = self._get_active_item(page)
        view_key = self._get_current_tab().view.key
        table = build_figure_data(self._document.session, view_key, page, item) if isinstance(item, Chart) else item
        path = self._prompt_for_path(f"Export the data of “{item.title}”", f"{self._get_file_stem(page, item)}.csv")
        if path:
            write_csv(path, table, self._preferences.csv_style)
            self.status_message.emit(f"Exported {path}")

    def _copy_figure(self, page: Page) -> None:
        item = self._get_active_chart_view(page).item
        text = self._figure_texts.get(self._get_text_key(item.chart), FigureText())
        figure_layout = replace(load_figure_layout(self._preferences), text=text)
        QGuiApplication.clipboard().setImage(render_chart_image(item.chart, figure_layout, item.effective_zoom))
        self.status_message.emit(f"Copied the figure “{item.chart.title}”")

    def _copy_data(self, page: Page) -> None:
        focus_widget = self._window.focusWidget()
        table = (
            focus_widget.get_selected_table()
            if isinstance(focus_widget, TableView)
            else _convert_to_table(self._get_active_item(page))
        )
        QGuiApplication.clipboard().setText(format_clipboard_text(table, self._preferences.csv_style))
        self.status_message.emit(f"Copied {len(table.columns[0].values)} rows of “{table.title}”")


def _convert_to_table(item: Chart | Table) -> Table:
    return chart_to_table(item) if isinstance(item, Chart) else item
