"""Assertion against an external reference, logged for the manual's validation page."""

import json
import os

import numpy as np


def assert_matches_reference(quantity, authority, expected, actual, *, rtol=0.0, atol=0.0):
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol, err_msg=quantity)
    if path := os.environ.get("OISL_LEDGER"):
        first_values = [float(np.ravel(values)[0]) for values in (expected, actual)]
        with open(path, "a", encoding="utf-8") as file:  # noqa: PTH123
            print(json.dumps([quantity, authority, *first_values, np.size(expected), rtol, atol]), file=file)
