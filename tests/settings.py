"""The product's settings in a throwaway home, on SQLite unless EMS_TEST_DATABASE_URL names a PostgreSQL."""

import atexit
import gc
import os
import shutil
import tempfile

os.environ["EMS_HOME"] = tempfile.mkdtemp(prefix="ems-test-")
os.environ["DATABASE_URL"] = os.environ.get("EMS_TEST_DATABASE_URL", "")
os.environ["REDIS_URL"] = ""
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # as the program does
atexit.register(shutil.rmtree, os.environ["EMS_HOME"], ignore_errors=True)

from ems.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
RUNS_IN_BACKGROUND = False
API_RATE_LIMIT = STRANGER_RATE_LIMIT = 0  # tests share one address; those of the limits set their own
