"""What a plan does and why, as text, LaTeX, JSON and SVG."""
