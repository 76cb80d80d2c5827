"""How an object shows itself: as a plot, a table, a folder of files, or in a notebook.

The plots and reports are built on the objects that they show, so those cannot import them. As with
a matplotlib backend, the module that does the work is named from above: epsmu's API does so.
"""

from collections.abc import Iterable
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Presentable:
    """The methods that a bench, a measurement, a result and a budget have in common."""

    _backend: str | None = None

    @staticmethod
    def _present_with(module: str) -> None:
        """Name the module whose `plot`, `to_dataframe`, `save` and `html` do the work."""
        Presentable._backend = module

    def _presenter(self) -> Any:
        if Presentable._backend is None:
            raise RuntimeError("Import epsmu.api first: it provides the plots, tables and reports.")
        return import_module(Presentable._backend)

    def plot(self) -> "Figure":
        """Return the usual plot, at the width of a journal's page.

        A result shows eps and mu with their uncertainty, a measurement its traces, a bench its
        material or its data, and a budget its sources' shares.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook displays it. Elsewhere, call its `savefig` or `show`.
        """
        return self._presenter().plot(self)  # type: ignore[no-any-return]

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the numbers as a table.

        Returns
        -------
        pandas.DataFrame
            For a result or a budget, the columns of its CSV file. For a measurement, a row for
            each step and frequency. For a bench, a row for each key.
        """
        return self._presenter().to_dataframe(self)

    def save(self, folder: str | PathLike[str], export: str | Iterable[str] = ()) -> Path:
        """Write the files that the command line would write.

        Parameters
        ----------
        folder : str or path
            It is made if need be.
        export : str or iterable of str, optional
            Also write the table as ``xlsx``, or the plot as ``svg``, ``pdf`` or ``png``.

        Returns
        -------
        pathlib.Path
            The folder; for a measurement or a bench, the TOML file that opens it again.
        """
        return self._presenter().save(self, Path(folder), export)  # type: ignore[no-any-return]

    def _repr_html_(self) -> str:
        return str(self._presenter().html(self))
