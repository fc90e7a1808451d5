"""Judging results. A race has speed ratios to reach; any result may have `limits` to stay under."""


def ratio(result, peer):
    return result["peers"][peer] / result["seconds"]


def misses(results):
    lines = []
    for result in results:
        for peer, wanted in result.get("must", {}).items():
            if peer in result["peers"] and ratio(result, peer) < wanted:
                lines.append(
                    f"{result['case']}: {ratio(result, peer):.2f}× {peer}, not {wanted:g}×"
                )
        for name, limit in result.get("limits", {}).items():
            if result[name] >= limit:
                lines.append(f"{result['case']}: {name} {result[name]:.3g}, not under {limit:g}")
    return lines
