"""Moving along orbits one block at a time, so that memory stays small and Ctrl-C is heard."""

from .backward import mark_blocks, pull_back, split, sweep
from .ensembles import Ensemble, Orbits
from .finite_time import singular_values
from .forward import Rows, follow_surface, store_curve
from .jobs import blocks, run_all, watch
from .space_split import Averages, Plan, more_peaks, orbit_sums, spread
from .walker import Walker, near_start
