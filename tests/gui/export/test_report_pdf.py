import re
from dataclasses import replace

from PySide6.QtCore import Qt

from oisl_core.views.session import DocumentControl
from tests.gui.test_tasks import needs_poppler, run_poppler

CONTROL = DocumentControl("<b>Ada</b> & Co", "TN -12", "B", "Bo", "Cy")


@needs_poppler
def test_report_has_entered_identification_numbered_captions_and_one_minus_sign(user, tmp_path):
    def fill_dialog(dialog):
        for name, edit in dialog.control_edits.items():
            user.qtbot.keyClicks(edit, getattr(CONTROL, name))
        user.press_button(dialog, "Save")

    document, path = user.window.document, tmp_path / "report.pdf"
    document.set_session(replace(document.session, report_views=("relay",)))
    with user.answer_dialogs(fill_dialog, path):
        user.press_key(Qt.Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    user.wait_until_idle()
    assert document.session.document_control == CONTROL
    text = run_poppler("pdftotext", "-layout", path, "-")
    for role, name in (("Prepared", CONTROL.author), ("Checked", "Bo"), ("Approved", "Cy")):
        assert f"{role} {name}" in text
    assert text.count("TN -12, Rev. B") == len(re.findall(r"page \d+ of", text)) > 1
    for kind in ("Table", "Figure"):
        numbers = [int(number) for number in dict.fromkeys(re.findall(rf"{kind} (\d+)\.", text))]
        assert numbers == list(range(1, max(len(numbers), 3) + 1))
    assert "Table 1. Compliance matrix" in text
    assert "−26.99" in text
    assert not re.findall(r"\s-\d|\de-\d", text.replace(CONTROL.number, ""))
