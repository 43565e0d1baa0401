"""Limits that keep HTTP clients from taking time or memory from the probes. See docs/reference/api.md."""

MAX_LINE_BYTES = 8190
"""The longest request line, and the longest header."""
MAX_HEADERS = 64
MAX_BODY_BYTES = 64 * 2**10
BODY_SECONDS = 10.0

MAX_CONNECTIONS = 256
MAX_REQUESTS = 64
MAX_SCRAPES = 8
"""The most scrapes at once. They are counted apart, so that no number of browsers keeps Prometheus out."""
MAX_PASSWORD_CHECKS = 16

FIRST_REQUEST_SECONDS = 10.0
"""The time allowed from accepting a connection to the end of its first request, with the TLS handshake."""
IDLE_SECONDS = 30.0
EXCHANGE_SECONDS = 90.0
"""The time allowed from one request to the end of the next, with the reading of the answer."""

MAX_PAGE_QUESTIONS = 32
MAX_COMMAND_QUESTIONS = 8
WAIT_SECONDS = 20.0
LATE_SECONDS = 15.0
"""How long after two missed refreshes the figures count as stale."""
CPU_SECONDS = 3.0
"""What the estimator process spends on one question before it gives up."""
REPORT_CPU_FACTOR = 4
"""A report may take this many times as long, since it fits the model anew and replays a year."""
MAX_ANSWER_BYTES = 16 * 2**20
CACHE_BYTES = 32 * 2**20

MAX_PARAMETERS = 200
MAX_SAMPLES = 10_000
MAX_CUT_SETS = 1000
MAX_ROWS = 10_000
