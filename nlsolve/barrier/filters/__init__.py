"""The filters that decide whether a trial point is accepted."""

from nlsolve.barrier.filters.barrier3 import Barrier3Filter
from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.filters.central import CentralFilter
from nlsolve.barrier.filters.classic import ClassicFilter
from nlsolve.barrier.filters.kkt import KktFilter
from nlsolve.barrier.filters.kkt3 import Kkt3Filter

FILTERS: dict[str, type[Filter]] = {
    "kkt": KktFilter,
    "classic": ClassicFilter,
    "kkt3": Kkt3Filter,
    "barrier3": Barrier3Filter,
    "central": CentralFilter,
}
