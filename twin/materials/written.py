"""Materials as a bench writes them: a name, a table's path, constants or dispersion laws."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from twin.base.arrays import Complex, Real
from twin.base.exceptions import InputError, located, suggestion
from twin.base.io.document import read_document
from twin.base.schema import (
    FORMAT,
    Conductivity,
    Duration,
    Frequency,
    Number,
    Relative,
    Table,
    default,
    tolerances,
)
from twin.base.units import hertz
from twin.materials import laws
from twin.materials.library import named
from twin.materials.material import Material


@dataclass(frozen=True, eq=False)
class ReadMaterial(Material):
    """A material from a table, with what its reader mended or inferred."""

    notes: tuple[str, ...] = ()


class Law(Table):
    """One term of eps or mu. Any law for eps may add a `conductivity`."""

    causal: ClassVar[bool] = True
    conductivity: Conductivity | None = None

    def __call__(self, frequency: Real) -> Complex:
        free = laws.conduction(frequency, self.conductivity) if self.conductivity else 0
        return self.bound(frequency) + free

    def bound(self, frequency: Real) -> Complex:
        """Return the part that bound charges or moments give."""
        raise NotImplementedError


class Constant(Law):
    """One value at every frequency. With a loss it is not causal."""

    value: Relative

    def bound(self, frequency: Real) -> Complex:
        return self.value


class Wideband(Law):
    """A nearly constant loss tangent, given by the `value` at one frequency."""

    value: Relative
    at: Frequency

    def bound(self, frequency: Real) -> Complex:
        return laws.wideband(frequency, self.value, self.at)


class Falling(Law):
    """A law that falls from `static` to `infinite`. Rising would be gain."""

    static: Number
    infinite: Number = default(1)

    @model_validator(mode="after")
    def _is_passive(self) -> Self:
        if self.static < self.infinite:
            raise InputError("static is below infinite, which gives gain. Swap them.")
        if not (getattr(self, "alpha", 0) < 1 and 0 < getattr(self, "beta", 1) <= 1):
            raise InputError("alpha must be below 1, and beta above 0 and at most 1.")
        return self


class Debye(Falling):
    """One relaxation time."""

    time: Duration

    def bound(self, frequency: Real) -> Complex:
        return laws.debye(frequency, self.static, self.infinite, self.time)


class ColeCole(Debye):
    """A relaxation broadened symmetrically."""

    alpha: Number

    def bound(self, frequency: Real) -> Complex:
        return laws.cole_cole(frequency, self.static, self.infinite, self.time, self.alpha)


class HavriliakNegami(ColeCole):
    """A relaxation broadened and skewed."""

    beta: Number

    def bound(self, frequency: Real) -> Complex:
        shape = self.time, self.alpha, self.beta
        return laws.havriliak_negami(frequency, self.static, self.infinite, *shape)


class Resonance(Falling):
    """A Lorentzian line."""

    centre: Frequency
    width: Frequency

    def bound(self, frequency: Real) -> Complex:
        return laws.resonance(frequency, self.static, self.infinite, self.centre, self.width)


class Tabulated(Law):
    """Values joined by straight lines."""

    causal = False
    frequency_hz: tuple[float, ...]
    real: tuple[float, ...]
    loss: tuple[float, ...]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if not len(self.frequency_hz) == len(self.real) == len(self.loss) > 0:
            raise InputError("frequency_hz, real and loss must have one length.")
        if np.any(np.diff(self.frequency_hz) < 0) or not np.isfinite(self.real + self.loss).all():
            raise InputError("frequency_hz must rise, and the values must be finite.")
        return self

    def bound(self, frequency: Real) -> Complex:
        low, high = self.frequency_hz[0], self.frequency_hz[-1]
        if np.min(frequency) < low * (1 - 1e-6) or np.max(frequency) > high * (1 + 1e-6):
            raise InputError(
                f"A material's table covers {hertz(low)} to {hertz(high)}, and the sweep leaves "
                "that valid range. Narrow the sweep or extend the table."
            )
        values = np.array(self.real) - 1j * np.array(self.loss)
        return np.interp(frequency, self.frequency_hz, values)


LAWS: dict[str, type[Law]] = {
    "constant": Constant,
    "wideband": Wideband,
    "debye": Debye,
    "cole-cole": ColeCole,
    "havriliak-negami": HavriliakNegami,
    "resonance": Resonance,
    "table": Tabulated,
}


def parse_terms(written: object) -> tuple[Law, ...]:
    """Return the terms that sum to eps or mu: a constant, a law's table, or a list of them."""
    if isinstance(written, list | tuple) and written:
        return tuple(term for part in written for term in parse_terms(part))
    keys = dict(written) if isinstance(written, Mapping) else {"value": written}
    name = str(keys.pop("law", "constant")).lower()
    if name not in LAWS:
        raise InputError(f"Unknown law {name!r}. {suggestion(name, LAWS)}")
    try:
        law = LAWS[name].parse(keys)
    except InputError as fault:
        raise InputError(str(fault).removeprefix("value: ")) from None
    if tolerances(law):
        raise InputError("A material's values are exact here. Remove the ±.")
    return (law,)


Terms = Annotated[tuple[Law, ...], PlainValidator(parse_terms)]


class Laws(Table):
    """A material given by its eps and mu."""

    eps: Terms
    mu: Terms = default(1)

    def material(self, name: str, inline: dict[str, Any] | None = None) -> Material:
        def lossy_constant(term: Law) -> bool:
            return isinstance(term, Constant) and term.value.imag != 0

        return Material(
            name,
            lambda frequency, temperature: sum(term(frequency) for term in self.eps),
            lambda frequency, temperature: sum(term(frequency) for term in self.mu),
            causal=all(term.causal and not lossy_constant(term) for term in self.eps + self.mu),
            inline=inline,
        )


def parse_material(written: object, folder: Path = Path()) -> Material:
    """Return a material from a library name, a table's path, or a table with `eps` and `mu`."""
    if isinstance(written, Material):
        return written
    if not isinstance(written, str):
        return Laws.parse(written).material("the bench's material")
    if not Path(written).suffix[1:].isalpha():
        return named(written)
    if written.lower().endswith(".toml"):
        return _laws_in(folder / written, written)

    from twin.materials.tables import read_material_table

    notes: list[str] = []
    frequency, eps, mu = read_material_table(folder / written, notes)
    inline = {
        name: {
            "law": "table",
            "frequency_hz": frequency.tolist(),
            "real": values.real.tolist(),
            "loss": (-values.imag).tolist(),
        }
        for name, values in (("eps", eps), ("mu", mu))
    }
    material = Laws.parse(inline).material(written, inline)
    return ReadMaterial(**vars(material), notes=tuple(f"{written}: {note}" for note in notes))


def _laws_in(path: Path, name: str) -> Material:
    """Return the material of a file with `eps` and `mu`, such as ``epsmu fit`` writes."""
    laws = read_document(path)
    with located(name):
        if laws.pop("format", FORMAT) != FORMAT:
            raise InputError("Its format is not one that this epsmu reads. Upgrade epsmu.")
        return Laws.parse(laws).material(name, laws)
