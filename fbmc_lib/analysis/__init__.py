"""What a user receives: equivalent channels, their moments, and the rate."""
