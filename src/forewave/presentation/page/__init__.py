"""Builds `index.html`, the one page that presents a run. It opens offline and can be mailed."""
