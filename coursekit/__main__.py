"""``python -m coursekit``, for shells whose PATH lacks the ``coursekit`` command."""

from coursekit.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
