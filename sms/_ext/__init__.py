"""The compiled kernels. Their sources are in ``ext/``, and their types in the stubs here.

Where the processor allows, the copies in ``avx2/`` are found first. SMS_NO_AVX2=1 prevents that.
"""

import os
from pathlib import Path

from sms._ext.program import HAS_AVX2

if HAS_AVX2 and os.environ.get("SMS_NO_AVX2") != "1":
    __path__.insert(0, str(Path(__file__).with_name("avx2")))
