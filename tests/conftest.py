import pytest
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication

from redoubt.plugin.provider import RedoubtProvider


@pytest.fixture(scope="session", autouse=True)
def provider(qgis_app):
    """The real provider, in the real registry."""
    registry, ours = QgsApplication.processingRegistry(), RedoubtProvider()
    native = QgsNativeAlgorithms()
    registry.addProvider(ours)
    if not registry.providerById("native"):
        registry.addProvider(native)
    yield ours  # noqa: PT022 - both must stay referenced while the tests run
