"""What every layer may use: the clock, errors, settings, signals and translation."""
