"""Judging results. A race has speed ratios to reach; any result may have `limits` to stay under."""

MOST_LOAD = 0.5  # The rest of the time is for the user's own program.
MOST_DELAY = 0.02  # seconds; a stream that falls behind soon has more


def keeps_up(figures):
    return figures["load"] < MOST_LOAD and figures["p99"] < MOST_DELAY


def ratio(result, peer):
    return result["peers"][peer] / result["seconds"]


def _verdicts(result):
    """Each measured figure beside its target, and whether it holds."""
    for peer in result.get("peers", ()):
        wanted = {kind: result.get(kind, {}).get(peer) for kind in ("must", "aim")}
        if stated := ", ".join(f"{kind} {value:g}" for kind, value in wanted.items() if value):
            found = ratio(result, peer)
            yield f"{found:.2f}× {peer} ({stated})", found >= (wanted["must"] or 0)
    for name, limit in result.get("limits", {}).items():
        yield f"{name} {result[name]:.3g} (must be under {limit:g})", result[name] < limit


def standings(results):
    lines = ((result, "; ".join(text for text, _ in _verdicts(result))) for result in results)
    return [f"{result['case']}: {line}" for result, line in lines if line]


def misses(results):
    return [
        f"{result['case']}: {text}"
        for result in results
        for text, holds in _verdicts(result)
        if not holds
    ]
