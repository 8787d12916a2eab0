"""`python -m alphatq`."""

from alphatq.cli import main

if __name__ == "__main__":
    main()
