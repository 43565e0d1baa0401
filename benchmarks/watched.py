"""`availd run`, scraped as Prometheus does it, with the CPU time and memory of all its processes."""

import gzip
import http.client
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.network import Network
from benchmarks.results import Scale
from tests.support.daemon import Daemon

SCRAPE_SECONDS = 15
PATIENCE_SECONDS = 120


class Scrape:
    """Looks series up in the text, which prometheus-client would need many seconds to parse."""

    def __init__(self, text: bytes) -> None:
        self._text = text

    def total(self, series: str) -> float:
        """The sum over the series whose lines start like this."""
        pattern = b"\n" + re.escape(series.encode()) + rb"\S* (\S+)"
        return sum(map(float, re.findall(pattern, self._text)))

    def count(self, series: str) -> int:
        """How many series have lines that start like this."""
        return self._text.count(b"\n" + series.encode())

    def __len__(self) -> int:
        return self._text.count(b"\n") - self._text.count(b"\n#") - 1


@dataclass(frozen=True)
class Stretch:
    """What the daemon did between two scrapes."""

    seconds: float
    cpu_seconds: float
    scrape_seconds: list[float]
    first: Scrape
    last: Scrape

    def increase(self, series: str) -> float:
        return self.last.total(series) - self.first.total(series)

    @property
    def cores(self) -> float:
        return self.cpu_seconds / self.seconds

    def percent_later_than(self, seconds: float) -> float:
        """Of the probes that were due. One that was skipped counts as late."""
        due = self.increase("availd_probe_lateness_seconds_count") + self.increase("availd_polls_skipped")
        return 100 * (1 - self.increase(f'availd_probe_lateness_seconds_bucket{{le="{seconds}"}}') / due)


def cpu_seconds(process: psutil.Process) -> float:
    """User and system time, with that of its children, running or ended."""
    total = 0.0
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += sum(each.cpu_times()[:4])
    return total


class Watched:
    def __init__(self, daemon: Daemon, config: Path, start_seconds: float, scale: Scale) -> None:
        self.daemon, self.config, self.start_seconds = daemon, config, start_seconds
        self.process = psutil.Process(daemon.popen.pid)
        self._period = scale.seconds(SCRAPE_SECONDS)

    def peak_mib(self) -> float:
        """The sum of each process's own peak of resident memory, which the kernel keeps."""
        processes = (self.process, *self.process.children(recursive=True))
        status = "".join(Path(f"/proc/{each.pid}/status").read_text() for each in processes)
        return sum(map(int, re.findall(r"VmHWM:\s*(\d+) kB", status))) / 1024

    def scrape(self) -> tuple[Scrape, float]:
        """With the seconds from the request to the last byte."""
        began = time.monotonic()
        with closing(http.client.HTTPConnection("127.0.0.1", self.daemon.port, timeout=60)) as connection:
            connection.request("GET", "/metrics", headers={"Accept-Encoding": "gzip"})
            body = connection.getresponse().read()
        seconds = time.monotonic() - began
        return Scrape(gzip.decompress(body)), seconds

    def watch(self, seconds: float, until: Callable[[Scrape], bool] = lambda scrape: False) -> Stretch:
        """Scrapes on schedule for this long, or until a scrape shows what is awaited."""
        began = time.monotonic()
        first = last = self.scrape()[0]
        since, cpu, times = time.monotonic(), cpu_seconds(self.process), []
        for number in range(1, max(round(seconds / self._period), 1) + 1):
            time.sleep(max(began + number * self._period - time.monotonic(), 0))
            last, taken = self.scrape()
            times.append(taken)
            if until(last):
                break
        return Stretch(time.monotonic() - since, cpu_seconds(self.process) - cpu, times, first, last)

    def watch_until_up(self, count: int) -> Stretch:
        """Until just this many elements are up, or patience ends."""
        return self.watch(PATIENCE_SECONDS, lambda scrape: scrape.total("availd_element_up{") == count)


@contextmanager
def watching(network: Network, folder: Path, scale: Scale) -> Iterator[Watched]:
    """The daemon, once every element is up."""
    config = network.write(folder)
    began = time.monotonic()
    with Daemon(folder, "run", config) as daemon:
        watched = Watched(daemon, config, time.monotonic() - began, scale)
        time.sleep(network.interval_seconds)
        last = watched.watch_until_up(len(network.elements)).last
        if last.total("availd_element_up{") != len(network.elements):
            raise SystemExit(f"Some elements never came up:\n{daemon.output()[-2000:]}")
        yield watched
