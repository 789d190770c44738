import subprocess
import sys

import pytest

IMPORT = """
import ovl_audit
try:
    import ovl_audit_evidently
except ovl_audit.MissingExtraError as error:
    print(error.extra, error)
"""
NO_EVIDENTLY = "import sys; sys.modules['evidently'] = None"
AS_IN_PANDAS_3_1 = "import pandas.core.dtypes.common as common; del common.infer_dtype_from_object"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "blames_pandas"), [(NO_EVIDENTLY, False), (AS_IN_PANDAS_3_1, True)]
)
def test_a_failed_import_names_the_extra_and_its_cause(setup, blames_pandas):
    output = subprocess.check_output([sys.executable, "-c", setup + IMPORT], text=True)
    assert output.startswith("evidently ")
    assert "'evidently' extra" in output
    assert ("pandas below 3.1" in output) == blames_pandas
