"""Standard schedules: Rogers and Castro (1981), and United Nations (1992) as tabulated in the R package migest."""

from rcbayes_core.model.parameters import FAMILIES, parameter_names

_SEVEN = {
    "Fundamental": (0.02, 0.1, 0.06, 0.1, 20, 0.4, 0.003),
    "Western standard, male": (0.0215, 0.105, 0.0694, 0.112, 20.04, 0.391, 0.0028),
    "Western standard, female": (0.0233, 0.107, 0.0766, 0.1436, 20.632, 0.4003, 0.0036),
    "Low dependency, male": (0.0128, 0.105, 0.0804, 0.112, 20.04, 0.391, 0.0028),
    "High dependency, male": (0.0303, 0.105, 0.0582, 0.112, 20.04, 0.391, 0.0028),
    "Young labour entry, male": (0.0215, 0.105, 0.0691, 0.112, 16.09, 0.391, 0.0028),
    "Old labour entry, male": (0.0215, 0.105, 0.0691, 0.112, 23.99, 0.391, 0.0028),
}
_R_EXPLORER = (0.09, 0.1, 0.2, 0.1, 21, 0.4, 0.02, 0.25, 67, 0.6, 0.01, 0, 0.01)


def _named(count: int, values: tuple[float, ...]) -> dict[str, float]:
    return dict(zip(parameter_names(FAMILIES[count]), map(float, values), strict=True))


STANDARD_SCHEDULES = {name: _named(7, values) for name, values in _SEVEN.items()}
STANDARD_SCHEDULES["Opening curve of R's explorer"] = _named(13, _R_EXPLORER)
