"""Physical constants in SI (CODATA 2022), kept here because importing scipy's is slow."""

C0 = 299_792_458.0
MU0 = 1.25663706127e-6
EPS0 = 1 / (MU0 * C0**2)
ETA0 = MU0 * C0
ZERO_CELSIUS = 273.15
