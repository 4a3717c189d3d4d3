"""Making the figures and the book. Notebook code is loaded only when a function needs it."""
