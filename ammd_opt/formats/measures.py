"""Which of an edge's or a pair's numbers is the distance, and what shows that it is one.

Tables and the attributes of graphs share these rules. Names will always run out, so a choice that
has no evidence is an `Assumption`.
"""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Floats
from ammd_opt.formats.names import LENGTHS, SIMILARITIES, named, unit_of, words
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.spaces.graph.build import Network
from ammd_opt.spaces.matrix.similarity import (
    assumed_distances,
    distances_error,
    fitting_top,
    from_similarities,
    judge_peaks,
    marks_the_diagonal,
    similarity_error,
    value_range,
)
from ammd_opt.spaces.parts import Assumption
from ammd_opt.spaces.texts import listing, plain, quoted

WEIGHTS = ("weight", "value")  # which may be lengths as well as strengths
_DISTANCES = {
    *LENGTHS,
    *("distances", "costs", "dissimilarity", "divergence", "discordance", "rmsd", "impedance"),
    *("entfernung", "distanz", "länge", "zeit", "fahrzeit", "dauer", "kosten", "afstand"),
    *("durée", "temps", "longueur", "distancia", "distanza", "tiempo", "tempo", "costo"),
}
_SIMILARITIES = {
    *SIMILARITIES,
    *("pihat", "ibd", "relatedness", "containment", "bitscore", "similarities", "percid", "pctid"),
    *("percentidentity", "cosinesimilarity", "coancestry", "linkage", "dprime", "rsq", "rsquared"),
    *("tani", "gani", "tmscore", "lddt", "affinity", "concordance", "covariance", "ähnlichkeit"),
}
# These are matched against a name's words, joined by spaces.
_ALSO_ALIKE = re.compile(r"((un)?phased |mean )?r ?[2²]|ibs|ld|d prime|.*tm ?score|bit score")
_NONE_SHARED = re.compile("ib[ds]0")  # the share without a common allele, which falls with kinship
_COMPLEMENT = re.compile(r"(1|100|one)[ _]*(-|minus)", re.IGNORECASE)
_COUNT = re.compile(
    r"(n|nb|num|number|chr|chrom|pos|bp)( .*)?"
    r"|n(snp|site|obs|loci|marker|read|match|ident|sample|ind)(e?s)?"
    r"|(.* )?(counts?|rank|[pe] ?val(ue)?|(aln|align(ment)?|query|ref|target|seq) len(gth)?)"
)
_NO_COST = re.compile(r".*rank|[pe]val(ue)?|shape.*|.*(lat|lon|lng)\d?|(from|to|near)[xy]")
_FIRST_YEAR, _LAST_YEAR = 3e8, 2.3e9  # 1979 and 2042, in Unix time


class Meaning(Enum):
    DISTANCE = auto()
    SIMILARITY = auto()
    WEIGHT = auto()
    UNKNOWN = auto()
    COUNT = auto()  # or a rank, a p-value or a moment: it is about the pair, but no measure of it


class Measure(NamedTuple):
    """The column or attribute that is measured, and the evidence for what it holds."""

    at: int
    name: str
    what: str  # how messages refer to it
    meaning: Meaning = Meaning.UNKNOWN
    evidence: str = ""  # for a similarity
    top: float | None = None  # the similarity of a point with itself, where a tool defines it
    sure: bool = False  # whether that is beyond doubt, as it is under a tool's own header
    rivals: tuple[str, ...] = ()  # the other columns that could be meant just as well

    @property
    def choice(self) -> str:
        """The doubt about which column is meant, with the flags that end it."""
        return (
            f"the measure is {self.what}, and not {listing(self.rivals, 3)}; choose as in "
            f"--weight {quoted(self.name)} or --weight {quoted(self.rivals[0])}"
        )


def meaning_of(name: str) -> Meaning:
    spelled = " ".join(words(name))
    if _COUNT.fullmatch(spelled):
        return Meaning.COUNT
    if named([name], _DISTANCES) or _COMPLEMENT.match(name):
        return Meaning.DISTANCE
    if _NONE_SHARED.match(plain(name)):
        return Meaning.UNKNOWN
    if named([name], _SIMILARITIES) or _ALSO_ALIKE.fullmatch(spelled):
        return Meaning.SIMILARITY
    if unit_of(name):
        return Meaning.DISTANCE
    return Meaning.WEIGHT if named([name], WEIGHTS) else Meaning.UNKNOWN


def names_distances(name: str) -> bool:
    return meaning_of(name) is Meaning.DISTANCE


def is_no_cost(name: str) -> bool:
    return bool(_NO_COST.fullmatch(plain(name)))


def is_usual_name(name: str) -> bool:
    """Whether a measure has had this name since the first releases, which gives it precedence."""
    known = named([name], {*WEIGHTS, *LENGTHS, *SIMILARITIES}) or unit_of(name)
    return bool(known) and not is_no_cost(name)


def named_measure(at: int, name: str, what: str, rivals: tuple[str, ...] = ()) -> Measure:
    return Measure(
        at, name, what, meaning_of(name), f"{what} is named as a similarity", rivals=rivals
    )


def best_column(
    columns: Mapping[int, tuple[str, Floats]], top: float | None
) -> tuple[int, tuple[str, ...]]:
    """Among these names, each with some of its values: the likeliest measure, and its rivals.

    `top` is the number that --similarity gives.
    """
    names = {at: name for at, (name, _) in columns.items()}
    meanings = {at: _likely_meaning(*columns[at], top) for at in columns}
    wanted = (Meaning.DISTANCE, Meaning.WEIGHT) if top is None else (Meaning.SIMILARITY,)
    first = next(iter(columns))
    # The first column is the usual place of a length, so fractions there yield only to a good name.
    leads = (
        top is None and meanings[first] is Meaning.UNKNOWN and np.modf(columns[first][1])[0].any()
    )

    def level(at: int) -> int:
        if meanings[at] is Meaning.COUNT:
            return 3
        if meanings[at] in wanted and not is_no_cost(names[at]):
            return 0
        weak = meanings[at] is Meaning.UNKNOWN or (leads and not is_usual_name(names[at]))
        return 2 if weak else 1

    totals = {at for at in columns if "total" in words(names[at])}
    best = min(columns, key=lambda at: (level(at), at not in totals, not is_usual_name(names[at])))
    if best in totals and not level(best):
        rivals = [at for at in sorted(totals) if not level(at)]
    elif level(best) or meanings[best] is Meaning.WEIGHT:
        rivals = [at for at in columns if level(at) <= max(2, level(best))]
    else:
        # Beside a name that says what is wanted, only the names of other measures raise a doubt.
        rivals = [at for at in columns if level(at) <= (top is None)]
    return best, tuple(names[at] for at in sorted(rivals, key=level) if at != best)


def _likely_meaning(name: str, values: Floats, top: float | None) -> Meaning:
    meaning = meaning_of(name)
    if top is not None and (values > 1.5 * top).any():
        # It is not the similarity that the user means, or else the user's top is wrong.
        return Meaning.UNKNOWN if meaning is Meaning.SIMILARITY else Meaning.COUNT
    return Meaning.COUNT if are_moments(name, values) else meaning


def are_moments(name: str, values: Floats) -> bool:
    """Whether these are Unix times, as SNAP's temporal networks have where others have a length."""
    first, last = value_range(values)
    return not named([name], {*WEIGHTS, *LENGTHS} - {"time"}) and any(
        _FIRST_YEAR * tick <= first and first + 60 * tick <= last <= _LAST_YEAR * tick
        for tick in (1, 1e3, 1e6)
    )


def assumed_unweighted(names: list[str]) -> list[str]:
    """The assumption that edges with these numeric attributes are to be counted."""
    if not (names := [name for name in names if meaning_of(name) is not Meaning.COUNT]):
        return []
    return [
        Assumption(
            f"every edge has the length 1; to measure {listing(names, 3)}, choose as in "
            f"--weight {quoted(names[0])}, and to count edges, add --weight none"
        )
    ]


def take_distances(network: Network, measure: Measure, options: Options, as_graph: bool) -> None:
    """Turn similarities into lengths, refuse them without the flag, or note what is assumed.

    With `as_graph`, the input says that it is a graph, so its loops show nothing.
    """
    network.notices += [Assumption(measure.choice)] if measure.rivals else []
    top, apart = options.use("similarity"), network.tails != network.heads
    if options.similar:
        top = _top_for_maximum(network, measure, options) if top is None else top
        values = np.where(apart, network.lengths, top)
        if options.release >= V0_3:
            values[_of_failed_points(network)] = np.nan
        network.lengths = from_similarities(values, top, network.place, options.max_similarity)
        network.weight, network.unit, network.top = f"{top} minus {network.weight}", None, top
    elif top is None and options.release >= V0_3:
        options.infer(similarity="no")
        network.notices += _judged(network, measure, as_graph, *value_range(network.lengths[apart]))


def _top_for_maximum(network: Network, measure: Measure, options: Options) -> float:
    assert options.max_similarity is not None
    loops = network.tails == network.heads
    if measure.meaning is Meaning.DISTANCE or network.unit is not None:
        raise distances_error(f"{measure.what} has the name or the unit of a distance")
    zeros = 2 * np.count_nonzero(network.lengths[loops] == 0) > len(network.labels)
    if zeros and measure.meaning is not Meaning.SIMILARITY:
        raise distances_error("the points are at 0 from themselves")
    return fitting_top(network.lengths[~loops], options.max_similarity, measure.top)


def _of_failed_points(network: Network) -> Flags:
    """The pairs of the few points that are not even like themselves. VCFtools gives them a 0."""
    loops, failed = network.tails == network.heads, np.zeros(len(network.labels), np.bool_)
    failed[network.tails[loops & np.isnan(network.lengths)]] = True
    failed &= 2 * failed.sum() < loops.sum()
    return failed[network.tails] | failed[network.heads]


def _judged(
    network: Network, measure: Measure, as_graph: bool, least: float, most: float
) -> list[str]:
    own, lowest, highest = own_values(network)
    peaks = 2 * np.count_nonzero(highest <= own * 1.001) > len(own) and (lowest < own).any()
    if measure.meaning is Meaning.SIMILARITY:
        top = measure.top or (float(own.max()) if peaks else None)
        raise similarity_error(measure.evidence, least, most, top, sure=measure.sure)
    defined = measure.meaning is Meaning.DISTANCE or network.unit is not None
    if peaks and not as_graph:
        return judge_peaks(own, least, most, defined)
    loops = network.lengths[network.tails == network.heads]
    zeros = 2 * np.count_nonzero(np.abs(loops) <= 1e-6) > len(network.labels)
    return [] if defined or zeros else assumed_distances(measure.what, least, most)


def own_values(network: Network) -> tuple[Floats, Floats, Floats]:
    """For each point with a row to itself: that value, and the least and most of its others."""
    n, loops = len(network.labels), network.tails == network.heads
    own, least, most = np.full((3, n), np.nan)
    own[network.tails[loops]] = network.lengths[loops]
    given = np.isfinite(own)
    if 2 * np.count_nonzero(own[given]) <= n:
        return own[:0], own[:0], own[:0]
    for ends in (network.tails, network.heads):
        np.fmin.at(least, ends[~loops], network.lengths[~loops])
        np.fmax.at(most, ends[~loops], network.lengths[~loops])
    given &= ~np.isnan(most)
    if not given.any() or marks_the_diagonal(own[given], float(most[given].max())):
        given[:] = False
    return own[given], least[given], most[given]
