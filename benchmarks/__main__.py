"""``python -m benchmarks [TOPIC ...]``: time every topic, or the named ones, on one core."""

import os
import pkgutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path


def main() -> None:
    """Run the topics."""
    for library in ("OMP", "OPENBLAS", "MKL"):  # before NumPy loads: idle threads burn CPU time
        os.environ[f"{library}_NUM_THREADS"] = "1"
    from benchmarks.harness import Report

    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    topics = [name for name in modules if name not in ("__main__", "harness")]
    if unknown := set(sys.argv[1:]) - set(topics):
        sys.exit(f"No benchmark is named {', '.join(unknown)}. Choose from {', '.join(topics)}.")
    data = os.environ.get("SMS_REFERENCE_DATA")
    if not data:
        print("SMS_REFERENCE_DATA is not set, so only the simulated cases run.")
    for name in sys.argv[1:] or topics:
        with tempfile.TemporaryDirectory() as scratch:
            report = Report(Path(data) if data else None, Path(scratch))
            report.topic(name)
            import_module(f"benchmarks.{name}").run(report)


main()
