"""Run the pipeline through Prefect and Dask. No other package imports either.

Prefect reads its settings as it is imported, so its analytics are turned off here, unless the user has set them.
"""

import os

# These users hold death registrations: no library may send usage data.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
