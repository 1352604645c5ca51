"""One default config, scored on every farm that there is data of."""
