"""What an AP computes and sends: combiners, taps, power weights and the transmitter."""
