import sys

from faultstream.cli import main

sys.exit(main())
