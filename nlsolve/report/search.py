"""The progress and the outcome of a search over integers, for the log and the JSON."""

from nlsolve.result import Result, SearchRow

_PROOFS = {
    "checked": "checked by nlsolve, with rounding accounted for",
    "highs": "by HiGHS, on a program that was scaled and found well ranged",
}
SEARCH_HEADINGS = (
    f"  {'stage':<8}{'nodes':>9}{'best point':>18}{'bound':>18}{'gap':>10}{'seconds':>9}"
)


def format_search_row(row: SearchRow) -> str:
    """It begins with a word, so that no tool takes it for an iteration."""
    return (
        f"{'*' if row.improved else ' '} {row.stage:<8}{row.nodes:>9}"
        f"{_figure(row.objective, '.9g'):>18}{_figure(row.bound, '.9g'):>18}"
        f"{_figure(row.gap, '.2%'):>10}{row.seconds:>9.2f}"
    )


def search_lines(result: Result) -> list[str]:
    if result.nodes is None:
        return []
    return [
        "",
        f"Nodes: {result.nodes}",
        f"Best point: {f'{result.objective:.12g}' if result.has_point else 'none'}",
        f"Bound: {_figure(result.bound, '.12g', 'none is proved')}",
        *([] if result.gap is None else [f"Gap: {result.gap:.2e}"]),
        *([f"Proof: {_PROOFS[result.proof]}"] if result.proof else []),
    ]


def search_fields(result: Result) -> dict[str, object]:
    names = ("nodes", "bound", "gap", "proof", "proved_optimal", "has_point")
    return {} if result.nodes is None else {name: getattr(result, name) for name in names}


def _figure(value: float | None, style: str, unknown: str = "-") -> str:
    return unknown if value is None else format(value, style)
