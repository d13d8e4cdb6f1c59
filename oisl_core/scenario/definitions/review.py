"""The requirements table."""

from oisl_core.scenario import units as u
from oisl_core.scenario.data_parameters import TextParameter
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.tables.requirement_matrix import RELATION_PATTERN, REQUIREMENT_ALIASES, REQUIREMENT_MATRIX

# fmt: off
REQUIREMENTS = TableParameter(
    key="review.requirements", label="Requirements", noun="requirement", max_rows=100,
    columns=(
        TextParameter(key="name", label="Name", help="The requirement's name or identifier."),
        TextParameter(
            key="requirement", label="Requirement",
            help="A result, >= or <=, and a value with its unit, as in: mean irradiance >= 25 uW/m2.",
        ),
        Number(
            key="range", label="Range", quantity=u.LENGTH, units=("km", "m"), bounds=(1.0, 1e12),
            help="The range at which a link's result is evaluated. If empty, it is the link's range.",
        ),
    ),
    required=("requirement",), signature_pattern=RELATION_PATTERN,
    column_aliases=REQUIREMENT_ALIASES, fallback_names={"result": "result"}, conversion=REQUIREMENT_MATRIX,
    group_headings=("requirements", "criterion", "condition", "conditions", "limits", "specification"),
    help="What the design must meet, beside the required margin. The report, Contour and Compare use it.",
)
# fmt: on
REVIEW = (REQUIREMENTS,)
