"""What queries and actions return: frozen types, whose fields are the keys of the JSON.

`rules` holds the judgements that every output must share, and `catalogue` the figures that they show.
Nothing here imports numpy, so the polling process can use it all.
"""
