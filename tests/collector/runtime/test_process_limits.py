import subprocess
import sys

SCRIPT = """
import resource
from collector.runtime.process_limits import raise_descriptor_limit
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 512))
raise_descriptor_limit(1000)
print(resource.getrlimit(resource.RLIMIT_NOFILE)[0])
"""


def test_the_descriptor_limit_is_raised_as_far_as_allowed_and_the_rest_is_asked_for():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    assert done.stdout == "512\n"
    assert "may need 1256 file descriptors and the limit is 512" in done.stderr
