"""One module or folder for each kind of probe. `collector.kinds` lists them."""
