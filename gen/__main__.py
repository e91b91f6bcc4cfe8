import sys

from gen.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
