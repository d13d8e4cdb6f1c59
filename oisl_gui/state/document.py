"""The open session, and the history of its edits."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from oisl_core.scenario.scenario import Scenario
from oisl_core.views.components.viewport import Viewport
from oisl_core.views.session import Session


class Document(QObject):
    """The open `session` and its undo `history`. `changed` is emitted after every edit, undo and change of tab.

    A gesture, such as a drag or a slider movement, applies its edits at once, and records them as one undo step.
    `gesture_finished` is emitted when it is ended or cancelled.
    """

    changed = Signal()
    gesture_finished = Signal()

    def __init__(self, session: Session, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.session = session
        self.history = QUndoStack(self)
        self.history.setUndoLimit(1000)
        self._gesture: _Gesture | None = None

    @property
    def scenario(self) -> Scenario:
        """The session's scenario."""
        return self.session.scenario

    @property
    def is_gesture_active(self) -> bool:
        """Whether a gesture has begun, and has been neither ended nor cancelled."""
        return self._gesture is not None

    @property
    def committed_session(self) -> Session:
        """The session without the edits of the active gesture."""
        if self._gesture is None:
            return self.session
        current = self.session
        return replace(self._gesture.initial_session, current_view=current.current_view, viewports=current.viewports)

    def edit(self, session: Session, description: str) -> None:
        """Apply `session` as an undoable edit, or as an update of the active gesture.

        `description` completes the menu's 'Undo …'. A gesture takes the description of its last update.
        """
        if session == self.session:
            self.select_view(session.current_view)
        elif self._gesture:
            self._gesture.description = description
            self.set_session(session)
        else:
            self.history.push(_EditCommand(self, self.session, session, description))

    def begin_gesture(self) -> None:
        """Merge all edits into one undo step, until `end_gesture` or `cancel_gesture`. Ends any active gesture."""
        self.end_gesture()
        self._gesture = _Gesture(self.session)

    def end_gesture(self) -> None:
        """Record the active gesture, if there is one, as one undo step. One with no net change records nothing."""
        if self._gesture is None:
            return
        before, description = self.committed_session, self._gesture.description
        self._gesture = None
        if before != self.session:
            self.history.push(_EditCommand(self, before, self.session, description))
        self.gesture_finished.emit()

    def cancel_gesture(self) -> None:
        """Revert the edits of the active gesture, if there is one. The history is unchanged."""
        if self._gesture is None:
            return
        before = self.committed_session
        self._gesture = None
        if before != self.session:
            self.set_session(before)
        self.gesture_finished.emit()

    def reset_session(self, session: Session) -> None:
        """Replace the session, and clear the history."""
        self.history.clear()
        self.restore_session(session)

    def edit_scenario(self, scenario: Scenario, description: str) -> None:
        """Apply `scenario` as an undoable edit. `description` completes the menu's 'Undo …'."""
        self.edit(self.session.with_scenario(scenario), description)

    def select_view(self, view_key: str) -> None:
        """Open a tab, with no entry in the history."""
        if view_key != self.session.current_view:
            self.set_session(replace(self.session, current_view=view_key))

    def set_viewport(self, key: str, viewport: Viewport) -> None:
        """Store the `viewport` of the chart `key`. Only that chart depends on it, so `changed` is not emitted."""
        viewports = {**self.session.viewports, key: viewport}
        if viewport == Viewport():
            del viewports[key]
        self.session = replace(self.session, viewports=viewports)

    def set_session(self, session: Session) -> None:
        """Replace the session, with no entry in the history."""
        self.session = session
        self.changed.emit()

    def restore_session(self, session: Session) -> None:
        """Replace the session with one from the history or a file. An active gesture restarts from `session`."""
        if self._gesture:
            self._gesture = _Gesture(session)
        self.set_session(session)


@dataclass
class _Gesture:
    initial_session: Session
    description: str = ""


class _EditCommand(QUndoCommand):
    def __init__(self, document: Document, before: Session, after: Session, description: str) -> None:
        super().__init__(description)
        self._document = document
        self._before = before
        self._after = after

    def redo(self) -> None:
        self._apply_session(self._after)

    def undo(self) -> None:
        self._apply_session(self._before)

    def _apply_session(self, session: Session) -> None:
        # A parameter shows on every tab, so the open tab stays. An edit of a tab's own setting goes back to that tab.
        are_tabs_unchanged = (
            self._before.views == self._after.views and self._before.current_view == self._after.current_view
        )
        if are_tabs_unchanged:
            session = replace(session, current_view=self._document.session.current_view)
        self._document.restore_session(replace(session, viewports=self._document.session.viewports))
