"""``python -m rcbayes_core`` is the ``rcbayes`` command."""

from rcbayes_core.cli.main import main

if __name__ == "__main__":
    main(prog_name="rcbayes")
