"""Every view, in the order of the tabs."""

from oisl_core.views.constellation.capacity import CAPACITY
from oisl_core.views.constellation.sizing import SIZING
from oisl_core.views.constellation.sun import SUN
from oisl_core.views.link.beam import BEAM
from oisl_core.views.link.ber import BER
from oisl_core.views.link.budget import BUDGET
from oisl_core.views.link.curve_tabs import MEAN_GAIN, OUTAGE, RATE
from oisl_core.views.link.distribution import CDF, PDF
from oisl_core.views.link.margin import MARGIN
from oisl_core.views.network.access import OVER_TIME
from oisl_core.views.network.envelope import ENVELOPE
from oisl_core.views.network.relay import RELAY
from oisl_core.views.network.route.tab import ROUTE
from oisl_core.views.pointing.acquisition import ACQUISITION
from oisl_core.views.pointing.fades import FADES
from oisl_core.views.pointing.jitter import JITTER
from oisl_core.views.pointing.spectrum import SPECTRUM
from oisl_core.views.pointing.tracking import TRACKING
from oisl_core.views.review.requirements import REQUIREMENTS_TAB
from oisl_core.views.review.tolerances import TOLERANCES_TAB
from oisl_core.views.trade.batch import BATCH
from oisl_core.views.trade.compare import COMPARE
from oisl_core.views.trade.map import MAP
from oisl_core.views.trade.sensitivity import SENSITIVITY
from oisl_core.views.trade.solve import SOLVE

VIEWS = {
    view.key: view
    for view in (
        BEAM,
        BUDGET,
        MARGIN,
        PDF,
        CDF,
        OUTAGE,
        MEAN_GAIN,
        RATE,
        BER,
        JITTER,
        SPECTRUM,
        TRACKING,
        FADES,
        ACQUISITION,
        MAP,
        SOLVE,
        SENSITIVITY,
        COMPARE,
        BATCH,
        RELAY,
        OVER_TIME,
        ROUTE,
        ENVELOPE,
        SUN,
        CAPACITY,
        SIZING,
        REQUIREMENTS_TAB,
        TOLERANCES_TAB,
    )
}
