"""GDAL raises its errors or only notes them, as Processing or another plugin has set it to."""

import pytest
from osgeo import gdal


@pytest.fixture(params=[False, True], ids=["quiet GDAL", "GDAL raises"])
def either_gdal(request):
    before = gdal.GetUseExceptions()
    (gdal.UseExceptions if request.param else gdal.DontUseExceptions)()
    yield
    (gdal.UseExceptions if before else gdal.DontUseExceptions)()
