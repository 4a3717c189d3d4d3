"""What several pages of the book share: computed prose, checks, explorers and the site."""

import sys

if "ipykernel" in sys.modules:  # so that a build, or a cell in the page, never loads IPython
    from IPython.core.getipython import get_ipython

    from fbmc_book.notebook import watch_cells

    if shell := get_ipython():
        watch_cells(shell)
