"""What turns the notebooks into a website: the Sphinx extension and its parts."""
