"""The loops that turn the sampler's draws into scores."""

from retimecausal.estimator._estep.information import SketchWeights
from retimecausal.estimator._simd import at
from retimecausal.estimator._types import Floats, Ints, Singles, kernel


@kernel
def turn_into_influences(residuals: Floats, variance: Floats, tails: Floats, means: Floats) -> None:
    """Overwrite each residual r with ψ = E[precision | r] r, and sum the means of ψ, r and ψ r."""
    count, n, d = residuals.shape
    for t in range(n):
        scale, tail = at(variance, t * d), at(tails, 0)
        psi, plain, product = at(means, t * d), at(means, (n + t) * d), at(means, (2 * n + t) * d)
        for m in range(count):
            row = at(residuals, (m * n + t) * d)
            for i in range(d):
                r = row[i]
                row[i] = influence = (1 + tail[i]) * r / (scale[i] + tail[i] * r * r)
                psi[i] += influence / count
                plain[i] += r / count
                product[i] += influence * r / count


@kernel
def add_scores(
    products: Singles,
    span: tuple[int, int, int],
    places: tuple[Ints, Ints],
    noise: tuple[Floats, SketchWeights],
    gradients: Floats,
    sketch: Singles,
) -> None:
    """Add the scores of some neighbouring rows.

    Args:
        products: (row, effect, column): the mean of ψ × feature. After the effects comes the mean
            of the feature itself.
        span: The first of the rows, and the range of the explained rows that lie among them.
        places: The explained rows, and the effects.
        noise: The mean of ψ, and the sketch's weights.
    """
    (_, slots, width), height, (influence, weights) = products.shape, sketch.shape[1], noise
    for slot in range(slots - 1):
        for n in range(span[1], span[2]):
            t, cell = at(places[0], n)[0] - span[0], n * influence.shape[1] + at(places[1], slot)[0]
            own = at(products, (t * slots + slot) * width)
            means = at(products, ((t + 1) * slots - 1) * width)
            gradient = at(gradients, slot * width)
            rough = at(sketch, (slot * height + at(weights.row, cell)[0]) * width)
            # The sketch's c is the mean of ψ f, less the product of the means.
            quadratic = at(weights.quadratic, cell)[0]
            rest = at(weights.linear, cell)[0] - quadratic * at(influence, cell)[0]
            for k in range(width):
                gradient[k] += own[k]
                rough[k] += quadratic * own[k] + rest * means[k]
