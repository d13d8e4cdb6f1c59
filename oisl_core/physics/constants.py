"""Physical constants. All are exact in the SI but the Earth's radius, which is WGS 84's equatorial one."""

import math

LIGHT_SPEED_M_S = 299_792_458.0
PLANCK_J_S = 6.626_070_15e-34
EARTH_RADIUS_M = 6_378_137.0
ELECTRON_CHARGE_C = 1.602_176_634e-19
# For a ratio of powers: 10·log10(x) = DB_PER_NEPER × ln x.
DB_PER_NEPER = 10 / math.log(10)
