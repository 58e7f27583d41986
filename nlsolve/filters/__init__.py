"""The filters that decide whether a trial point is accepted."""

from nlsolve.filters.barrier3 import Barrier3Filter
from nlsolve.filters.base import Filter
from nlsolve.filters.central import CentralFilter
from nlsolve.filters.classic import ClassicFilter
from nlsolve.filters.kkt import KktFilter
from nlsolve.filters.kkt3 import Kkt3Filter

FILTERS: dict[str, type[Filter]] = {
    "kkt": KktFilter,
    "classic": ClassicFilter,
    "kkt3": Kkt3Filter,
    "barrier3": Barrier3Filter,
    "central": CentralFilter,
}
