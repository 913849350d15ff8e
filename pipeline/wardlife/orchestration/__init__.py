"""The Prefect layer, and the only package that imports Prefect or Dask.

Prefect reads its settings as it is imported, so they are given here. The user's own take precedence.
"""

import os

# These users hold death registrations: nothing may call home.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
