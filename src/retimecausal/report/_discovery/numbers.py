"""Numbers as the report prints them."""

import math


def percent(share: float) -> str:
    """Round a share, but never to none or to all."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def number(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "–"
    is_whole = 10 ** (digits - 1) <= abs(value) < 1e7
    return _typeset(f"{value:,.0f}" if is_whole else f"{value + 0.0:.{digits}g}")


def p_value(value: float) -> str:
    if math.isnan(value):
        return "–"
    # The smallest floats lose their digits, and then become 0.
    return "< 1e-300" if value < 1e-300 else f"{value:.2g}" if value >= 1e-3 else f"{value:.1e}"


def with_error(weight: float, error: float) -> str:
    """A weight with its standard error, both to the error's second digit."""
    if not (math.isfinite(weight) and 0 < error < math.inf):
        return number(weight)
    decimals = 1 - math.floor(math.log10(error))
    if not -4 <= decimals <= 6:
        return _typeset(f"{weight:.3g} ± {error:.2g}")
    decimals = max(decimals, 0)
    return _typeset(f"{weight:,.{decimals}f} ± {error:,.{decimals}f}")


def _typeset(number: str) -> str:
    return "−" + number[1:] if number.startswith("-") else number
