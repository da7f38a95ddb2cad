"""Which index serves which distances."""

from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.fingerprints.index import FingerprintIndex
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.index import GraphIndex, SearchIndex
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.pairs.distances import PairDistances
from ammd_opt.spaces.pairs.index import PairIndex
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.index import PointIndex, ProductIndex, TreeIndex
from ammd_opt.spaces.points.metrics import SQUARES
from ammd_opt.spaces.points.tree import suits_a_tree
from ammd_opt.spaces.rules.distances import RuledDistances
from ammd_opt.spaces.rules.index import RuledIndex
from ammd_opt.spaces.sites.distances import SiteDistances
from ammd_opt.spaces.sites.index import SiteIndex, SiteSearchIndex


def index_of(distances: Distances) -> Index:
    """An index costs nothing to make. Ask again once a matrix has been filled."""
    if isinstance(distances, RuledDistances):
        return RuledIndex(distances, index_of)
    if isinstance(distances, PointDistances):
        if suits_a_tree(distances):
            return TreeIndex(distances)
        multiplied = distances.metric.norm == SQUARES and not distances.metric.whole
        return ProductIndex(distances) if multiplied else PointIndex(distances)
    if isinstance(distances, GraphDistances):
        return GraphIndex(distances) if distances.has_matrix else SearchIndex(distances)
    if isinstance(distances, SiteDistances):
        return SiteIndex(distances) if distances.has_matrix else SiteSearchIndex(distances)
    if isinstance(distances, FingerprintDistances):
        return FingerprintIndex(distances)
    if isinstance(distances, PairDistances):
        return PairIndex(distances)
    return Index(distances)
