"""The status page's lists, diagrams and words, as JSON. Its scripts and styles are in `static/`."""
