"""Draws the peer benchmark's results: chart.py RESULTS.json CHART.svg"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.ticker import FuncFormatter

WORKLOADS = [
    *("get", "get_many", "get_by_key", "one_hop", "two_hop", "two_hop_filter", "shortest_path"),
    *("index_range", "load", "write_batch", "commit", "size", "vector_search", "vector_build"),
]
# Each peer's label, colour and marker.
PEERS = {
    "sqlite": ("SQLite", "#0072b2", "o"),
    "issundb": ("IssunDB", "#d55e00", "s"),
    "ladybug": ("Ladybug, through Python", "#009e73", "^"),
    "usearch": ("usearch", "#cc79a7", "v"),
    "csr": ("arrays in RAM, not durable", "#555555", "x"),
}


def draw(results: dict[str, dict[str, float]], output: str) -> None:
    rows = [name for name in WORKLOADS if name in results]
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "peers"})
    figure, axes = plt.subplots(figsize=(8.5, 1.6 + 0.3 * len(rows)), layout="constrained")
    for peer, (label, colour, marker) in PEERS.items():
        found = [(at, results[name]) for at, name in enumerate(rows) if peer in results[name]]
        if found:
            ratios = [costs[peer] / costs["capngraph"] for _, costs in found]
            axes.plot(ratios, [at for at, _ in found], marker, color=colour, label=label)
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:,g}×"))
    axes.set_xlabel("A peer's cost as a multiple of capngraph's. Left of the line, the peer wins.")
    axes.set_yticks(range(len(rows)), rows)
    axes.invert_yaxis()
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(PEERS), frameon=False, fontsize=9)
    figure.savefig(output, metadata={"Date": None} if output.endswith(".svg") else None)


if __name__ == "__main__":
    draw(json.loads(Path(sys.argv[1]).read_text()), sys.argv[2])
