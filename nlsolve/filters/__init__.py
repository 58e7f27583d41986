"""The filters that decide whether a trial point is accepted."""

from nlsolve.filters.base import Filter
from nlsolve.filters.classic import ClassicFilter
from nlsolve.filters.kkt import KktFilter

FILTERS: dict[str, type[Filter]] = {"kkt": KktFilter, "classic": ClassicFilter}
