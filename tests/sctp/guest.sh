# Runs inside the guest, where the checkout is read-only.
PYTHONPATH=$(echo "$PWD"/.venv/lib/python3*/site-packages) PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 \
  python3 -m pytest -v --color=no --noconftest -p no:cacheprovider -p pytest_asyncio.plugin -p pytest_timeout \
  tests/sctp/in_guest.py
