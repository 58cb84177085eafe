"""Maximum marginal likelihood by the Laplace approximation, for any model.

Describe a `Model`, call `fit`, and take derived quantities from the fit's `Posterior`.
"""

from geofish.laplace.cells import Cells, Residuals
from geofish.laplace.checks import Check, Checks
from geofish.laplace.fitting import Estimates, fit
from geofish.laplace.joint import Structure
from geofish.laplace.model import BORDER, Model, Parameter, Precision, Prior, Term, Tie
from geofish.laplace.posterior import Posterior
from geofish.laplace.quantities import Quantities
from geofish.laplace.starts import Start

__all__ = [
    "BORDER",
    "Cells",
    "Check",
    "Checks",
    "Estimates",
    "Model",
    "Parameter",
    "Posterior",
    "Precision",
    "Prior",
    "Quantities",
    "Residuals",
    "Start",
    "Structure",
    "Term",
    "Tie",
    "fit",
]
