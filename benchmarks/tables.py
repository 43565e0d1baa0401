"""How quickly a large inventory loads from YAML, CSV and .xlsx."""

import gc
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import openpyxl

from availd.config.load import load_config
from benchmarks.network import Peers
from benchmarks.results import Figure, Scale

RUNS = 3
TYPES = "types: {sbc: {mtbf: 50000h}}\n"
ENTRY = '"{Host}": {type: sbc, sip: {uri: "sip:{Address}"}, labels: {site: "{Site}"}}'


def tables(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Loading 50,000 elements, in CPU time"""
    folder.mkdir()
    rows = [
        (f"sbc-{n}", f"127.1.{n // 250}.{n % 250 + 1}", f"site-{n % 100}") for n in range(scale.count(50_000))
    ]
    entries = (
        f"  {host}: {{type: sbc, sip: {{uri: 'sip:{address}'}}, labels: {{site: {site}}}}}\n"
        for host, address, site in rows
    )
    (folder / "plain.yaml").write_text(f"{TYPES}elements:\n{''.join(entries)}")
    rows.insert(0, ("Host", "Address", "Site"))
    (folder / "rows.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(folder / "rows.xlsx")
    configs = {"YAML": folder / "plain.yaml"}
    for name in "rows.csv", "rows.xlsx":
        configs[name] = folder / f"{name}.yaml"
        configs[name].write_text(f"{TYPES}tables: [{{rows: {name}, elements: {{{ENTRY}}}}}]")
    for name, path in configs.items():
        yield Figure(f"from {name}", statistics.median(_seconds(path) for _ in range(RUNS)), "s")


def _seconds(path: Path) -> float:
    gc.collect()
    began = time.process_time()
    load_config(path)
    return time.process_time() - began
