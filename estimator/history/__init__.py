"""What elements and services did: timelines and the figures measured from them."""
