#!/usr/bin/env bash
# Draw the manual's pictures of the rules, the reports and the Python tutorial.
# Run it in the activated .venv, after `make paper`. It needs Graphviz and Chromium.
set -euo pipefail
cd "$(dirname "$0")/.."
repository=$PWD
figures=$repository/docs/figures
paper_report=$(realpath "${1:-results/report.html}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

photograph() {
    chromium --headless --no-sandbox --hide-scrollbars --window-size=1000,900 \
        --screenshot="$figures/report_$1.png" "file://$(realpath "$2")" 2>/dev/null
}

snakemake --rulegraph --quiet all -- all |
    grep -v -e '-> 0$' -e '^\s0\[' |
    sed 's/color = "[^"]*"/color = "#0072B2"/; s/penwidth=2/penwidth=1/' |
    dot -Tsvg -Grankdir=LR -Gnodesep=0.08 -Granksep=1.2 -Nheight=0.25 -Earrowsize=0.6 -o "$figures/rules.svg"
photograph workflow "$paper_report"

cd "$scratch"
squeezy example demo >/dev/null
sed -n '/^```python/,/^```$/{/^```/!p}' "$repository/docs/tutorial-python.md" | MPLBACKEND=agg python -
cp tutorial_*.png "$figures"

# The first 80 patients train a model, and the other 40 validate it.
cd demo
head -n 81 samples.csv >first.csv
sed 2,81d samples.csv >second.csv
model=(--outcome response --groups pathways.gmt --covariates age,sex --l1-ratio auto)
squeezy fit expression.tsv --samples samples.csv "${model[@]}" --out all
squeezy evaluate expression.tsv --samples samples.csv "${model[@]}" --threshold 0.5 --out all
squeezy fit expression.tsv --samples first.csv "${model[@]}" --out first
squeezy validate first expression.tsv --samples second.csv --out first
photograph fit all/report.html
photograph evaluation all/evaluation.html
photograph validation first/validation.html
