def find_diagnostic(rule, diagnostics):
    """Return the one of `diagnostics` that has the code of `rule`, or None if there is none."""
    matches = [diagnostic for diagnostic in diagnostics if diagnostic.code == rule.code]
    assert len(matches) <= 1
    return matches[0] if matches else None
