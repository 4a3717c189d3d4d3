"""Reading scenarios, layouts, profiles, prototypes and paths from people's files."""
