import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # `-m` puts the working folder first, with any `policies.py` in it

from evaluation.cli import main

sys.exit(main())
