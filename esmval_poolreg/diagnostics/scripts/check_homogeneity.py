"""ESMValTool diagnostic: test one hypothesis on a whole set of locations."""

from esmval_poolreg.diagnostics.interface import run_diagnostic
from esmval_poolreg.diagnostics.on_reference import check_homogeneity

if __name__ == "__main__":
    run_diagnostic(check_homogeneity)
