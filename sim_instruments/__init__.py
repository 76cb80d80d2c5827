"""The twin behind VISA, and the client that runs a procedure against any address."""

import twin  # noqa: F401  (it installs the table of moved names)
