"""``python -m sms`` is the command ``sms``."""

from sms.cli import main

if __name__ == "__main__":
    main()
