"""The program's name, version and source."""

__version__ = "0.2.0"

NAME = "OISL Workbench"
CITATION = (
    "B. Shang, S. Zhang and Z. J. Wong, “Channel Modeling and Rate Analysis of Optical Inter-Satellite "
    "Link (OISL)”, IEEE Transactions on Vehicular Technology 74(7), 2025, doi 10.1109/TVT.2025.3549724."
)
