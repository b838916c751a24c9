import argparse
import os
import sys
from pathlib import Path


def _parser():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.record")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="search the stars, and record the answers")
    run.add_argument("record", type=Path, help="resumed, if it exists")
    run.add_argument("sets", nargs="*", help="by default, all")
    run.add_argument("--quick", action="store_true", help="only a sample of each set")
    run.add_argument("--workers", type=int, help="by default, one for each core")
    run.add_argument("--checkout", help="another checkout, with its kernels built")
    show = commands.add_parser("show", help="the totals of each set")
    show.add_argument("record", type=Path)
    compare = commands.add_parser("compare", help="list the stars that changed")
    compare.add_argument("old", type=Path)
    compare.add_argument("new", type=Path)
    compare.add_argument("--exact", action="store_true", help="list any changed digit")
    return parser


def _import_package_from(folder):
    """The stars and the rules stay those of this checkout."""
    sys.path.insert(0, folder)
    import bgls_astropy

    del sys.path[0]
    if Path(folder).resolve() not in Path(bgls_astropy.__file__).resolve().parents:
        raise SystemExit(f"There is no bgls_astropy in {folder}")


def main():
    arguments = _parser().parse_args()
    if arguments.command == "run":
        # Idle threads spin, and would count as CPU time.
        os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
        if arguments.checkout:
            _import_package_from(arguments.checkout)
        from .run import run

        run(arguments.record, arguments.sets, arguments.quick, arguments.workers)
    from .compare import compare, read, show

    if arguments.command == "compare":
        changed = compare(read(arguments.old), read(arguments.new), arguments.exact)
        return int(arguments.exact and changed > 0)
    return show(read(arguments.record))


if __name__ == "__main__":
    sys.exit(main())
