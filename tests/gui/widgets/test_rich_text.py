from oisl_gui.widgets.rich_text import wrap_text


def test_unit_stays_with_its_number_where_both_fit():
    assert wrap_text("a range of 3990 km.", 16, len) == ["a range of", "3990 km."]
    assert wrap_text("of 3990 km.", 6, len) == ["of", "3990", "km."]
