"""`python -m epicore` is the `epicore` command."""

from epicore.cli import main

if __name__ == "__main__":
    main()
