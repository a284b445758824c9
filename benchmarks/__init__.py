"""Speed as ratios to other tools, measured side by side. Run ``python -m benchmarks --help``."""
