"""Reading and checking the configuration. Nothing here imports numpy, so `availd check` is quick."""
