"""``python -m sms`` is the command ``sms``."""

import sys


def main() -> None:
    """Run the command line. Ctrl-C gives no traceback even while that is still being imported."""
    try:
        from sms import cli
    except KeyboardInterrupt:
        sys.exit(130)
    cli.main()


if __name__ == "__main__":
    main()
