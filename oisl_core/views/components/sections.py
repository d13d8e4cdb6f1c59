"""The sections that group the tabs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """A group of tabs, and what the summary bar shows for them.

    With `has_own_metrics`, the summary bar shows the page's `metrics` instead of the static link's.
    With `describes_static_link`, the tabs describe the link at its set range, so the summary bar shows its warnings.
    """

    title: str
    has_own_metrics: bool = False
    describes_static_link: bool = True


LINK_SECTION = Section("Link")
POINTING_SECTION = Section("Pointing", has_own_metrics=True)
TRADE_SECTION = Section("Trade")
NETWORK_SECTION = Section("Network", has_own_metrics=True, describes_static_link=False)
REVIEW_SECTION = Section("Review", has_own_metrics=True, describes_static_link=False)
