"""The longer results as text. A command imports these when it runs, so that `--help` is quick."""
