"""The commands, and the text that people read.

Each command imports what it needs when it runs, so that --help is quick.
"""


def main() -> None:
    """The `radiosweep` command."""
    from .app import run_command

    run_command()
