"""``python -m retimecausal`` is the ``retime`` command."""

from retimecausal.cli import main

if __name__ == "__main__":
    main()
