import sys

from smokelib.cli import main

sys.exit(main())
