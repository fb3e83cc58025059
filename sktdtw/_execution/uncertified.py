"""What a call says when a search ended without its certificate."""

from sklearn.exceptions import ConvergenceWarning

from sktdtw._algorithms.options import MOST_DIMS, Options
from sktdtw._input.warnings import warn


def warn_uncertified(
    n_uncertified: int, n_solved: int, n_dims: int, options: Options, takes_budget: bool = True
) -> None:
    """Give the one warning of a call, if any of its searches ended without a certificate.

    `takes_budget` says whether the caller has `max_boxes` among its parameters. Only a spotter
    does not.
    """
    if n_uncertified:
        advice = _advice(n_dims, options, takes_budget)
        warn(
            f"{n_uncertified:,} of {n_solved:,} pairs solved could not be certified to "
            f"eps={options.eps:g}. Their distances are attained, so they are upper bounds, but "
            f"they may exceed (1 + eps) times the minimum. {advice}",
            ConvergenceWarning,
        )


def warn_missed(
    n_uncertified: int, n_dims: int, options: Options, takes_budget: bool = True
) -> None:
    """The one warning of a search in a series, if it left out a stretch that it had no proof on.

    `n_uncertified` counts the matches that it did return without a certificate.
    """
    message = (
        "Matches within the radius may be missing: a stretch ended past the radius, but could not "
        f"be certified to eps={options.eps:g}."
    )
    if n_uncertified:
        message += f" Nor could {n_uncertified:,} of the matches found."
    warn(f"{message} {_advice(n_dims, options, takes_budget)}", ConvergenceWarning)


def warn_undecided(n_dims: int, options: Options) -> None:
    """Warn that the answer of `tdtw_decide` is not proven."""
    warn(
        "The search on 1 pair ended before either answer was proven, so this one is a best "
        f"guess. {_advice(n_dims, options)}",
        ConvergenceWarning,
    )


def _advice(n_dims: int, options: Options, takes_budget: bool = True) -> str:
    n_axes = options.count_axes(n_dims)
    if n_axes > MOST_DIMS and not takes_budget:
        return (
            f"In {n_axes} dimensions that move the search is only local, and slow. Use "
            'compare="directions", which searches no shift.'
        )
    if n_axes > MOST_DIMS and options.method == "auto":
        return (
            f"In {n_axes} dimensions that move the search is only local, whatever max_boxes is: "
            f"let {MOST_DIMS} or fewer move (max_shift=0 holds a coordinate still), or accept an "
            "upper bound."
        )
    advice = f"Raise max_boxes (now {options.max_boxes}) or eps." if takes_budget else "Raise eps."
    if options.scales or options.turns:
        advice += (
            " Or search less: max_scale and max_rotation each count as a coordinate that moves, "
            f"which makes {n_axes} here, and a narrower range of either is quicker to certify. "
            "Rounding can also prevent a certificate: remove fill values and other far points, "
            "and keep max_scale under a million."
        )
    return advice
