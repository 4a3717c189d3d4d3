"""What turns the notebooks into a website: the Sphinx extension and its parts."""

REPOSITORY_URL = "FBMC_BOOK_REPOSITORY"
"""The environment variable from which a page learns the address that its build was given."""
