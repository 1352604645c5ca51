"""How amounts and their errors are stated."""

# Every interval that the monitor reports is of 90%: this many standard deviations to each side.
Z90 = 1.645
# The standard deviation of a normal distribution, in median absolute deviations.
MAD_TO_SD = 1.4826


def rounded_amount(amount: float) -> float:
    """Power or energy: whole from 10 up, and below that with the decimals that a small turbine needs."""
    return float(round(amount, 0 if abs(amount) >= 10 else 1 if abs(amount) >= 1 else 2)) + 0.0


def amount_text(amount: float) -> str:
    """`rounded_amount` as it is shown: 2,050 or 6.5."""
    return f"{rounded_amount(amount):,.15g}"
