"""The chart of docs/performance.md."""

from matplotlib.figure import Figure

OURS, OURS_NARROWER, PEER = "#1f6fb2", "#8bb8de", "#a0a0a0"


def draw(groups, machine, path):
    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, dtype in zip(figure.subplots(1, 2), ("float64", "float32"), strict=True):
        result = next(r for r in groups[dtype] if ", 16 × " in r["case"])
        times = {name: seconds for name, seconds in result["peers"].items() if name != "copy"}
        bars = [(f"eegdsp ({machine['simd_level']})", result["seconds"], OURS)]
        if "AVX2" in times:
            bars.append(("eegdsp (avx2)", times.pop("AVX2"), OURS_NARROWER))
        bars += [(name, times[name], PEER) for name in sorted(times, key=times.get)]
        names, seconds, colours = zip(*reversed(bars), strict=True)
        drawn = axes.barh(names, [result["samples"] / s / 1e6 for s in seconds], color=colours)
        axes.bar_label(drawn, fmt="%.0f", padding=3)
        axes.set_title(result["case"], fontsize=10)
        axes.set_xlabel("million samples/s")
        axes.margins(x=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(
        f"Four biquad sections, one thread, {machine['cpu'].get('brand_raw', '')}", fontsize=11
    )
    figure.savefig(path, dpi=100)
