"""The look of a sweep's plot, which the book's figures share."""
