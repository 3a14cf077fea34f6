"""The ``retime`` command, which is also ``python -m retimecausal``."""

import sys


def main() -> None:
    """Ctrl-C must be quiet even before the command line has been imported."""
    try:
        from retimecausal import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
