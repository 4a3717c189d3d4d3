"""The explorers of the book, one ``EXPLORER`` in each module."""
