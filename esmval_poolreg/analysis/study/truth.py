"""The synthetic world of a study."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from esmval_poolreg.data.covariates.gmst import gmst
from esmval_poolreg.errors import OptionError
from esmval_poolreg.options.data import GmstOptions
from esmval_poolreg.options.study import DRIFTING, Case, StudyDesign
from esmval_poolreg.stats.arrays import Bools, Floats
from esmval_poolreg.stats.dependence.laws import GaussianLaw
from esmval_poolreg.stats.margins.linear import LinearMargins

MARGINS = LinearMargins("scale")
_LAST_YEAR = 2021


@dataclass(frozen=True)
class Truth:
    design: StudyDesign
    places: Floats
    covariates: Floats
    structure: Floats

    @classmethod
    def of(cls, design: StudyDesign) -> "Truth":
        columns, rows, width, height = design.grid
        size = columns * rows
        deviating = {label for scenario in design.scenarios for label in scenario}
        if (
            min(design.grid) <= 0
            or columns % 1
            or rows % 1
            or size < 2
            or min(*design.parameters[:2], design.drift[0]) <= 0
        ):
            raise OptionError(
                "A design needs two locations or more, and a positive spacing, mu, sigma and range."
            )
        if max({design.target, *deviating}) > size or design.target in deviating:
            raise OptionError(
                f"target and scenarios must name different locations from 1 to {size:g}, but are "
                f"{design.target} and {design.scenarios}."
            )
        places = np.indices((int(rows), int(columns)))[::-1].reshape(2, -1).T * np.array(
            [width, height]
        )
        years = range(_LAST_YEAR + 1 - design.n_years, _LAST_YEAR + 1)
        covariates = gmst("gistemp-2023", GmstOptions()).sel(year=years).values[:, None]
        return cls(design, places, covariates, _structure(design, places[:, None] - places))

    def deviating(self, scenario: int) -> Bools:
        labels = self.design.scenarios[scenario - 1] if scenario > 0 else ()
        return np.isin(np.arange(len(self.places)) + 1, labels)

    def level(self, parameters: Floats) -> float:
        gev = MARGINS.gev(parameters, np.array([[self.design.gmst]]))
        return float(gev.return_level(self.design.period)[0])

    def margins(self, case: Case, rng: np.random.Generator) -> Floats:
        """Return one sample's true (location, parameter). Only the drifting world uses `rng`."""
        parameters = np.tile(self.design.parameters, (len(self.places), 1)).astype(float)
        rows = self.deviating(case[0])
        parameters[rows] = parameters[rows] * [1, case[2], 1, 1] + [case[1], 0, *case[3:]]
        if case != DRIFTING:
            return parameters
        reach, *spreads = self.design.drift
        distances = np.linalg.norm(self.places[:, None] - self.places, axis=2)
        root = np.linalg.cholesky(np.exp(-distances / reach))
        level, dispersion, shape, trend = (root @ rng.standard_normal(parameters.shape) * spreads).T
        mu, sigma, gamma, alpha = parameters.T
        factor = np.exp(level)
        return np.column_stack(
            [
                mu * factor,
                sigma * factor * np.exp(dispersion),
                gamma + shape,
                (alpha + mu * trend) * factor,
            ]
        )

    def draw(
        self, case: Case, rng: np.random.Generator, parameters: Floats | None = None
    ) -> Floats:
        """Return one (location, year) sample."""
        design, n_years = self.design, self.design.n_years
        parameters = self.margins(case, rng) if parameters is None else parameters
        if design.dependence[0] == "gaussian":
            normal = rng.multivariate_normal(np.zeros(len(parameters)), self.structure, n_years).T
            gumbel = -np.log(-log_ndtr(normal))
        else:
            law = GaussianLaw(self.structure, design.dependence[0] == "schlather")
            gumbel = law.simulate(rng, 1, n_years)[0]
        x = MARGINS.gev(parameters, self.covariates).from_gumbel(gumbel)
        if design.rounding:
            x = np.round(x / design.rounding) * design.rounding
        since_gap = (np.arange(n_years) - rng.integers(n_years, size=(len(x), 1))) % n_years
        return np.where(since_gap < round(design.gaps * n_years), np.nan, x)


def _structure(design: StudyDesign, lags: Floats) -> Floats:
    """Return the semivariogram or the correlation, as `GaussianLaw` takes it."""
    name, *p = design.dependence
    if name == "smith" and p[0] > 0 and p[0] * p[2] > p[1] ** 2:
        return np.asarray(0.5 * (lags @ np.linalg.inv([p[:2], p[1:]]) * lags).sum(axis=2))
    nugget = p[0] if name == "schlather" else 0.0
    if name == "smith" or not (p[-2] > 0 and 0 < p[-1] <= 2 and 0 <= nugget < 1):
        raise OptionError(
            f"The dependence {design.dependence} is no valid process. Sigma must be positive "
            "definite, range positive, smooth in (0, 2] and nugget in [0, 1)."
        )
    power = (np.linalg.norm(lags, axis=2) / p[-2]) ** p[-1]
    return (
        power
        if name == "brown-resnick"
        else np.where(power > 0, 1.0 - nugget, 1.0) * np.exp(-power)
    )
