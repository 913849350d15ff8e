"""Run the command line as `python -m wardlife`."""

from wardlife.cli import main

if __name__ == "__main__":
    main()
