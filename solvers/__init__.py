"""Raw data to eps and mu: files, calibration, methods and uncertainty."""

import twin  # noqa: F401  (it installs the table of moved names)
