"""Imports each file of a folder under caps on memory and CPU time, and prints the errors as JSON."""

import json
import resource
import sys
from pathlib import Path

import psutil

from optfish import InputError, import_stock

SPARE_BYTES, SECONDS_FOR_A_FILE = 400_000_000, 20

resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + SPARE_BYTES, resource.RLIM_INFINITY))
outcomes = {}
for path in sorted(Path(sys.argv[1]).iterdir()):
    used = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
    resource.setrlimit(resource.RLIMIT_CPU, (int(used) + SECONDS_FOR_A_FILE, resource.RLIM_INFINITY))
    try:
        import_stock(path, fbar="3-6")
        outcomes[path.name] = "imported"
    except InputError as error:
        outcomes[path.name] = str(error)
print(json.dumps(outcomes))
