"""`PriorSet`: a prior for every quantity that a fit may sample."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from rcbayes_core.errors import InputError, unknown
from rcbayes_core.model.forms import Form
from rcbayes_core.model.priors import Prior

FORMAT, VERSION = "rcbayes-priors", 1
BASES = {"peak": "default", "published": "rcbayes"}


@dataclass(frozen=True)
class PriorSet:
    """Priors by name. `get_priors` gives a preset, and `replace` a changed copy. Sets with equal priors are equal."""

    name: str = field(compare=False)
    form: Form
    priors: Mapping[str, Prior]
    description: str = field(default="", compare=False)

    def __hash__(self) -> int:
        return hash((self.form, frozenset(self.priors.items())))

    def __getitem__(self, name: str) -> Prior:
        return self.priors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.priors)

    def __str__(self) -> str:
        return "\n".join([f"Priors: {self.name}", *(f"  {name} ~ {prior}" for name, prior in self.priors.items())])

    def replace(self, /, **priors: Prior) -> PriorSet:
        """A copy in which the named priors are replaced."""
        for name, prior in priors.items():
            if name not in self.priors:
                raise unknown(f"parameter of the {self.name} priors:", name, self.priors)
            if not isinstance(prior, Prior):
                raise InputError(f"The prior on {name} is {prior!r}. Give one such as Prior('normal', 25, 1).")
        changed = {**self.priors, **priors}
        return self if changed == self.priors else PriorSet("custom", self.form, changed)

    def to_dict(self) -> dict[str, Any]:
        """The contents of a priors file, which `get_priors` reads."""
        priors = {name: prior.to_dict() for name, prior in self.priors.items()}
        return {"format": FORMAT, "version": VERSION, "name": self.name, "base": BASES[self.form], "priors": priors}
