"""The traffic that a constellation carries between ground stations, as a multi-commodity flow."""
