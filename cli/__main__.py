import sys

from .scripts import nlsolve

sys.exit(nlsolve())
