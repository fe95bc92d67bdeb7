"""`python -m jitney`."""

from jitney.cli.main import main

if __name__ == "__main__":
    main()
