"""One module or folder for each kind of probe. `collector.kinds` lists them.

In a folder, `settings` holds the kind's keys, its poller imports them, and `probe` joins the two.
"""
