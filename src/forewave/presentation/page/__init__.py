"""The one page that presents a run: `index.html`, which opens offline and can be mailed."""
