import gc
import os
import sys

sys.modules.setdefault("rfc3987_syntax", None)  # slow to import and unused, as in statpapers.cli
gc.set_threshold(50_000)  # imports are faster so

# nbval's kernels inherit this, so they add up in the order that the stored outputs did.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ["STATPAPERS_STILL"] = "yes"  # a stored notebook has one frame of each slider
