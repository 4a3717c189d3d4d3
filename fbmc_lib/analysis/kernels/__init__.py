"""Fast forms of what ``analysis`` writes plainly. Tests hold each equal to its plain form."""
